import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { build } from 'esbuild'

const root = join(import.meta.dirname, '../..')

/** Takes the suite from its sources, as the tests in this process do. */
const sources = {
  name: 'sources',
  setup(bundler) {
    bundler.onResolve({ filter: /^@?fastify-conneg/ }, ({ path }) => {
      const [, name = 'preset', entry = 'index'] = path.split('/')
      return { path: join(root, 'packages', name, 'src', `${entry}.ts`) }
    })
  },
}

/**
 * Runs a script of `test/children` in a process with a 256 MB heap, for work that may hang or fill the heap.
 * Gives the last line that it prints, as JSON. A failure names the line before, which says what it was doing.
 */
export async function runChild(name, args = [], seconds = 50) {
  const outfile = join(
    root,
    'node_modules/.cache/children',
    `${[name, ...args].join('-').replace(/\W/g, '-')}.mjs`,
  )
  await build({
    entryPoints: [join(root, 'test/children', `${name}.ts`)],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    plugins: [sources],
  })
  const lastLine = (text) => text.trimEnd().split('\n').at(-1)
  try {
    const options = { timeout: seconds * 1000, killSignal: 'SIGKILL', maxBuffer: 50_000_000 }
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--max-old-space-size=256', outfile, ...args],
      options,
    )
    return JSON.parse(lastLine(stdout))
  } catch (error) {
    const cause = /heap out of memory/.exec(error.stderr)?.[0] ?? (error.killed ? 'no end' : error.stderr)
    throw new Error(`${cause}, at: ${lastLine(error.stdout ?? '')}`, { cause: error })
  }
}
