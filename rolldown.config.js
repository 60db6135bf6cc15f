import { existsSync } from 'node:fs'
import { defineConfig } from 'rolldown'
import { deferLibraries } from './scripts/deferred-libraries.js'

const packages = ['model', 'core', 'converters', 'views', 'interceptors', 'exceptions', 'client', 'preset']

// Each package ships as a few files, because Node takes longer to load many small modules than to run them. tsc emits the types.
export default defineConfig(
  packages.map((name) => ({
    input: ['index', 'internal', 'nest']
      .map((entry) => `packages/${name}/src/${entry}.ts`)
      .filter(existsSync),
    platform: 'node',
    plugins: [
      deferLibraries(),
      {
        name: 'ext',
        resolveId: (id, importer) => (importer && /^[^./\0]/.test(id) ? { id, external: true } : null),
      },
    ],
    output: { dir: `packages/${name}/dist`, chunkFileNames: 'chunk-[name].js', minifyInternalExports: false },
  })),
)
