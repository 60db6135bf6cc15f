import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { build } from 'rolldown'
import { browserScript } from '../../scripts/browser-script.js'

const root = join(import.meta.dirname, '../..')

/** Resolves the suite's packages to their sources, as the tests in this process do. */
const sources = {
  name: 'sources',
  resolveId(id, importer) {
    if (!/^@?fastify-conneg/.test(id)) return importer && /^[^./\0]/.test(id) ? { id, external: true } : null
    const [, name = 'preset', ...subpath] = id.split('/')
    return join(root, 'packages', name, 'src', `${subpath.join('/') || 'index'}.ts`)
  },
}

/**
 * Runs a script from `test/children` in a process with a 256 MB heap, for work that may hang or fill the heap. Returns
 * the last line that the script prints, parsed as JSON. On failure, the error quotes the last line printed so far,
 * which says what the script was doing.
 */
export async function runChild(name, args = [], seconds = 50) {
  const dir = join(root, 'node_modules/.cache/children', [name, ...args].join('-').replace(/\W/g, '-'))
  await build({
    input: join(root, 'test/children', `${name}.ts`),
    platform: 'node',
    plugins: [sources, browserScript()],
    output: { dir, entryFileNames: 'main.mjs', chunkFileNames: '[name].mjs' },
  })
  const lastLine = (text) => text.trimEnd().split('\n').at(-1)
  try {
    const options = { timeout: seconds * 1000, killSignal: 'SIGKILL', maxBuffer: 50_000_000 }
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--max-old-space-size=256', join(dir, 'main.mjs'), ...args],
      options,
    )
    return JSON.parse(lastLine(stdout))
  } catch (error) {
    const cause = /heap out of memory/.exec(error.stderr)?.[0] ?? (error.killed ? 'no end' : error.stderr)
    throw new Error(`${cause}, at: ${lastLine(error.stdout ?? '')}`, { cause: error })
  }
}
