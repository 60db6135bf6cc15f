import { existsSync } from 'node:fs'
import { defineConfig } from 'rolldown'

const packages = ['model', 'core', 'converters', 'views', 'interceptors', 'exceptions', 'client', 'preset']

// Each package ships as a few files, because Node takes longer to load many small modules than to run them. tsc emits the types.
export default defineConfig(
  packages.map((name) => ({
    input: ['index', 'internal'].map((entry) => `packages/${name}/src/${entry}.ts`).filter(existsSync),
    platform: 'node',
    external: /^[^./]/,
    output: { dir: `packages/${name}/dist`, chunkFileNames: 'chunk-[name].js', minifyInternalExports: false },
  })),
)
