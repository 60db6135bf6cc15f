import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { defineConfig } from 'rolldown'
import { browserScript } from './scripts/browser-script.js'
import { libraries } from './scripts/libraries.js'
import { ALL_TOPICS, modelTopics } from './scripts/model-topics.js'

const packages = [
  'model',
  'core',
  'xml',
  'tables',
  'converters',
  'views',
  'interceptors',
  'exceptions',
  'client',
  'xsd',
  'preset',
]
const COMMAND = 'packages/preset/src/cli.ts'

/** A package's entry points, by their subpaths. */
function entriesOf(name) {
  const source = `packages/${name}/src`
  if (name === 'model') return { index: `${source}/index.ts`, internal: ALL_TOPICS }
  return Object.fromEntries(
    ['index.ts', 'internal.ts', 'nest.ts']
      .filter((file) => existsSync(`${source}/${file}`))
      .map((file) => [file.replace(/\.ts$/, ''), `${source}/${file}`]),
  )
}

/** Takes the suite's other packages into the bundle. */
const ownPackages = {
  name: 'own-packages',
  resolveId(id) {
    const [scope, name, ...subpath] = id.split('/')
    const entry = subpath.join('/') || 'index'
    return scope === '@fastify-conneg' ? resolve(`packages/${name}/src/${entry}.ts`) : null
  },
}

/** One character past ASCII makes Node decode a whole file slowly, and hold it in twice the memory. */
const onlyAscii = {
  name: 'only-ascii',
  generateBundle(_options, bundle) {
    for (const { fileName, code = '' } of Object.values(bundle)) {
      const line = code.split('\n').find((each) => /\P{ASCII}/u.test(each))
      if (line) this.error(`${fileName} is not ASCII, as a tagged template cannot be escaped: ${line}`)
    }
  },
}

const bundle = (name, dir, ...plugins) => ({
  input: entriesOf(name),
  platform: 'node',
  plugins: [...plugins, modelTopics(), browserScript(), libraries(), onlyAscii],
  output: {
    dir,
    chunkFileNames: 'chunk-[name].js',
    minifyInternalExports: false,
    polyfillRequire: false,
    charset: 'ascii',
    comments: false,
  },
})

// Each package ships as a few files, because Node takes longer to load many small modules than to run them. tsc emits the types.
export default defineConfig([
  ...packages.map((name) => bundle(name, `packages/${name}/dist`)),
  // What an install from git gets, since npm cannot fetch a workspace from there.
  bundle('preset', 'dist/preset', ownPackages),
  // The command shares no chunk with what an app loads.
  { ...bundle('preset', 'packages/preset/dist/cli'), input: COMMAND },
  { ...bundle('preset', 'dist/preset/cli', ownPackages), input: COMMAND },
])
