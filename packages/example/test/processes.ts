import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, vi } from 'vitest'

export const run = promisify(execFile)

/** Starts a program, and gives what it has printed so far and a way to stop it. */
export function start(command, args, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env } })
  const closed = once(child, 'close').catch((error) => void (program.output += error.message))
  const program = { output: '', stop: () => (child.kill(), closed) }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (program.output += text))
  return program
}

/** The built example, started as `npm start` does it, on a free port. */
export async function startExample(env = {}) {
  const server = join(import.meta.dirname, '../dist/server.js')
  const program = start(process.execPath, [server], { PORT: '0', ADMIN_TOKEN: '', SESSION_KEY: '', ...env })
  await vi.waitFor(() => expect(program.output).toContain('curl'), { timeout: 60_000 })
  return Object.assign(program, { origin: /http:\/\/[\d.:]+/.exec(program.output)[0] })
}
