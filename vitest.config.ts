import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import { browserScript } from './scripts/browser-script.js'
import { EDITED_FASTIFY } from './test/fastify/edit.js'

const packages = fileURLToPath(new URL('packages', import.meta.url))

// Tests import the sources, so they need no build.
const alias = [
  { find: /^fastify-conneg$/, replacement: `${packages}/preset/src/index.ts` },
  { find: /^@fastify-conneg\/(\w+)\/([\w/]+)$/, replacement: `${packages}/$1/src/$2.ts` },
  { find: /^@fastify-conneg\/(\w+)$/, replacement: `${packages}/$1/src/index.ts` },
]

// V8 would optimise code that is soon thrown away, on the core that the other worker needs.
const optimiseLater =
  parseInt(process.versions.node) === 20 ? ['--interrupt-budget=2000000', '--always-sparkplug'] : []

const quick = {
  testTimeout: 60_000,
  isolate: false,
  setupFiles: 'test/support/setup.ts',
  // Most of what the tests make is an app that lives for milliseconds.
  execArgv: [
    '--min-semi-space-size=64',
    '--max-semi-space-size=128',
    '--initial-old-space-size=1024',
    '--single-threaded-gc',
    ...optimiseLater,
  ],
}
const slowKinds = ['conformance', 'e2e', 'package', 'fastify']

const slowTests = slowKinds.map((kind) => `**/*.${kind}.test.ts`)

/** The tests of bodies, responses, errors and guards, on another Fastify than the locked one. */
function onFastify(name: string, replacement: string, fastifyVersion: RegExp, globalSetup?: string) {
  return {
    extends: true as const,
    resolve: { alias: [{ find: /^fastify$/, replacement }] },
    test: {
      name,
      provide: { fastifyVersion },
      include: [
        'test/bodies/*.test.ts',
        'test/{auth,existing-app,oracle}.test.ts',
        'packages/converters/src/{form,multipart}/*.test.ts',
        'packages/core/src/{adapter,response}/**/*.test.ts',
        'packages/core/src/request/negotiation/refusals.test.ts',
        'packages/{exceptions,interceptors}/src/*.test.ts',
      ],
      exclude: slowTests,
      ...(globalSetup && { globalSetup }),
      ...quick,
    },
  }
}

export default defineConfig({
  plugins: [browserScript()],
  resolve: { alias },
  test: {
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          provide: { fastifyVersion: /^5\.[1-9]/ },
          include: ['{packages,test}/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...slowTests],
          ...quick,
        },
      },
      onFastify('oldest', 'fastify-oldest', /^5\.0\.0$/),
      onFastify('edited', EDITED_FASTIFY, /\+edited$/, 'test/fastify/edit.ts'),
      onFastify('next', 'fastify-next', /^6\./),
      ...slowKinds.map((kind) => ({
        extends: true as const,
        test: {
          name: kind,
          include: [`{packages,test}/**/*.${kind}.test.ts`],
          testTimeout: 300_000,
          hookTimeout: 600_000,
          fileParallelism: false,
          maxConcurrency: 2,
        },
      })),
    ],
  },
})
