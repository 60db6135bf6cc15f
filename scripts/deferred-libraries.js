// A Rolldown plugin that settles when libraries are loaded, in a way that apps can bundle.
import { readFileSync } from 'node:fs'

const { peerDependenciesMeta } = JSON.parse(readFileSync('package.json', 'utf8'))

/** Libraries in CommonJS that take long to load. Their callers cannot wait for an `import()`. */
const DEFERRED = ['iconv-lite', 'find-my-way', '@fastify/accepts', 'fast-uri']
const LOADERS = 'libraries.cjs'
const STAND_IN = '\0deferred:'

/** Gives each import of a slow library a stand-in, which requires it when it is first called or read. */
export function deferLibraries() {
  const used = new Set()
  return {
    name: 'defer-libraries',
    resolveId(id) {
      if (id === `./${LOADERS}`) return { id, external: true }
      return DEFERRED.includes(id) ? STAND_IN + id : null
    },
    load(id) {
      if (!id.startsWith(STAND_IN)) return null
      const name = id.slice(STAND_IN.length)
      used.add(name)
      return `import loaders from './${LOADERS}'
        let library
        const load = () => (library ??= loaders['${name}']())
        export default new Proxy(() => {}, { get: (_, key) => load()[key], apply: (_, self, args) => load().apply(self, args) })`
    },
    // Bundlers follow a plain `require`, which only a CommonJS file has.
    generateBundle() {
      const source = [...used].map((name) => `exports['${name}'] = () => require('${name}')\n`).join('')
      if (source) this.emitFile({ type: 'asset', fileName: LOADERS, source })
    },
  }
}
