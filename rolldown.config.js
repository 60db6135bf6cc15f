import { existsSync } from 'node:fs'
import { defineConfig } from 'rolldown'
import { libraries } from './scripts/libraries.js'

const packages = ['model', 'core', 'converters', 'views', 'interceptors', 'exceptions', 'client', 'preset']
const entries = ['index', 'internal', 'nest']

// Each package ships as a few files, because Node takes longer to load many small modules than to run them. tsc emits the types.
export default defineConfig(
  packages.map((name) => ({
    input: entries.map((entry) => `packages/${name}/src/${entry}.ts`).filter(existsSync),
    platform: 'node',
    plugins: [libraries()],
    output: {
      dir: `packages/${name}/dist`,
      chunkFileNames: 'chunk-[name].js',
      minifyInternalExports: false,
      polyfillRequire: false,
      // One character past ASCII makes Node decode a whole file slowly, and hold it in twice the memory.
      charset: 'ascii',
      comments: false,
    },
  })),
)
