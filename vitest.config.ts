import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const packages = fileURLToPath(new URL('packages', import.meta.url))

// Tests import the sources, so they need no build.
const alias = [
  { find: /^fastify-conneg$/, replacement: `${packages}/preset/src/index.ts` },
  { find: /^@fastify-conneg\/(\w+)\/internal$/, replacement: `${packages}/$1/src/internal.ts` },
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

export default defineConfig({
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
          exclude: ['**/node_modules/**', ...slowKinds.map((kind) => `**/*.${kind}.test.ts`)],
          ...quick,
        },
      },
      {
        extends: true,
        resolve: { alias: [{ find: /^fastify$/, replacement: 'fastify-oldest' }] },
        test: {
          name: 'oldest',
          provide: { fastifyVersion: /^5\.0\.0$/ },
          include: [
            'test/bodies/*.test.ts',
            'packages/converters/src/{form,multipart,reading}/*.test.ts',
            'packages/core/src/{request/refusals,response/projection}.test.ts',
          ],
          ...quick,
        },
      },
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
