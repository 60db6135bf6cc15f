// A Rolldown plugin that decides how each library is imported, so that it loads lazily and apps can still bundle it.
import { readFileSync } from 'node:fs'

/** CommonJS libraries that are slow to load, and whose callers cannot wait for an `import()`. */
const DEFERRED = [
  'iconv-lite',
  'find-my-way',
  '@fastify/accepts',
  '@fastify/error',
  'fast-uri',
  'secure-json-parse',
]
const LOADERS = 'libraries.cjs'
const STAND_IN = '\0deferred:'

const PACKAGE = /^[^./\0]/
const DYNAMIC_IMPORT = /\bimport\(("[^"]+")\)/g
const BUILTIN_IMPORT = /^import (?:(\{.*\}) from )?("node:[^"]+");$/gm
const optionalPeers = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).peerDependenciesMeta)
const isOptional = (id) => optionalPeers.some((name) => id === name || id.startsWith(`${name}/`))

export function libraries() {
  const deferred = new Set()
  return {
    name: 'libraries',

    resolveId(id, importer) {
      if (DEFERRED.includes(id)) return STAND_IN + id
      return id === `./${LOADERS}` || (importer && PACKAGE.test(id)) ? { id, external: true } : null
    },

    // A proxy for the default export. It requires the library when it is first called or read.
    load(id) {
      if (!id.startsWith(STAND_IN)) return null
      const name = id.slice(STAND_IN.length)
      deferred.add(name)
      return `import loaders from './${LOADERS}'
        let library
        const load = () => (library ??= loaders['${name}']())
        export default new Proxy(() => {}, {
          get: (_, key) => load()[key],
          apply: (_, self, args) => load().apply(self, args),
        })`
    },

    generateBundle(_options, bundle) {
      // A bundler would fail on a missing optional peer, and on the top-level await of an installed libxml2-wasm. The
      // `decodeURI` call does not change the name, but it hides the import from the bundler.
      const hide = (call, literal) =>
        isOptional(JSON.parse(literal)) ? `import(decodeURI(${literal}))` : call
      for (const chunk of Object.values(bundle)) chunk.code = chunk.code.replace(DYNAMIC_IMPORT, hide)

      // Importing a Node built-in module runs all its getters, and these load the parts that Node loads lazily.
      const get = (_, names, literal) =>
        names ? `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${literal});` : ''
      for (const chunk of Object.values(bundle)) chunk.code = chunk.code.replace(BUILTIN_IMPORT, get)

      // Bundlers can follow a direct `require` call, which is available only in a CommonJS file.
      const source = [...deferred].map((name) => `exports['${name}'] = () => require('${name}')\n`).join('')
      if (source) this.emitFile({ type: 'asset', fileName: LOADERS, source })
    },
  }
}
