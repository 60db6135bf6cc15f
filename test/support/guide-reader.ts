import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { dirname, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { asShown } from './guide-steps.js'
import { freePort } from './ports.js'

const PORT_SHOWN = '3000'
const END_OF_OUTPUT = '\x1E\x1E'
const WITHOUT_TSCONFIG = '--module nodenext --target es2023 --types node --skipLibCheck'

// npm and Vitest set these variables for this checkout. A reader of the guide would not have them.
const TEST_RUN_VARIABLES = /^(?:npm_(?:package_|lifecycle_|config_local_prefix)|VITEST|NODE_ENV$)/
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !TEST_RUN_VARIABLES.test(name))),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
}

/** Runs a script and returns its output. On failure, the error message contains everything that it printed. */
export async function shell(cwd, script) {
  try {
    return (await promisify(execFile)('bash', ['-e', '-o', 'pipefail', '-c', script], { cwd, env })).stdout
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error })
  }
}

/** Runs the steps of a guide in a folder, as a reader would, but on a free port. */
export async function follow(steps, folder) {
  const port = String(await freePort())
  const swap = (text, from, to) => text.replace(new RegExp(`\\b${from}\\b`, 'g'), to)
  const onFreePort = (text) => swap(text, PORT_SHOWN, port)
  const unchecked = new Set()
  let stopServer

  async function checkTypes() {
    if (unchecked.size === 0) return
    const hasTsconfig = existsSync(join(folder, 'tsconfig.json'))
    const input = hasTsconfig ? '--project .' : `${WITHOUT_TSCONFIG} ${[...unchecked].join(' ')}`
    await shell(folder, `node_modules/.bin/tsc --strict --noEmit ${input}`)
    unchecked.clear()
  }

  const take = {
    file({ path, text }) {
      mkdirSync(dirname(join(folder, path)), { recursive: true })
      writeFileSync(join(folder, path), onFreePort(text))
      if (/\.[cm]?ts$/.test(path)) unchecked.add(path)
    },
    command: ({ command }) => shell(folder, onFreePort(command)),
    async server({ command }) {
      await checkTypes()
      await stopServer?.()
      stopServer = await serve(folder, onFreePort(command), port)
    },
    async session({ exchanges }) {
      await checkTypes()
      const script = exchanges.map(({ command }) => `${command}\nprintf '${END_OF_OUTPUT}'`).join('\n')
      const outputs = swap(await shell(folder, onFreePort(script)), port, PORT_SHOWN).split(END_OF_OUTPUT)
      for (const [index, { command, shown }] of exchanges.entries())
        expect.soft(asShown(outputs[index], shown), command).toBe(shown)
    },
  }

  try {
    for (const step of steps) await take[step.kind](step)
    await checkTypes()
  } finally {
    await stopServer?.()
  }
}

/** Starts a server, waits until it listens, and returns a function that stops it. */
async function serve(cwd, command, port) {
  // Use a separate process group, so that the processes that npx starts are stopped too.
  const server = spawn('bash', ['-c', command], { cwd, env, detached: true })
  const closed = once(server, 'close')
  const hasEnded = () => server.exitCode !== null || server.signalCode !== null
  let printed = ''
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (printed += chunk))

  async function stop() {
    // Try SIGTERM first, because a command may need to clean up, for example by stopping a database.
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      if (!hasEnded()) process.kill(-server.pid, signal)
      await Promise.race([closed, setTimeout(10_000, undefined, { ref: false })])
    }
  }

  for (let tries = 0; tries < 600 && !hasEnded(); tries++) {
    if (await isListening(port)) return stop
    await setTimeout(100)
  }
  await stop()
  throw new Error(`Nothing listens after: ${command}\n${printed}`)
}

function isListening(port) {
  const socket = connect({ host: '127.0.0.1', port })
  return once(socket, 'connect')
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy())
}
