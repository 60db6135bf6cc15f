import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { read, reference, root } from './support/pages.js'
import { againstSources } from './support/typescript.js'

const readmes = readdirSync(join(root, 'packages')).flatMap((name) =>
  readdirSync(join(root, 'packages', name))
    .filter((file) => file === 'README.md')
    .map((file) => `packages/${name}/${file}`),
)
// The guides need packages of their own, so guides.package.test.ts compiles them.
const pages = ['README.md', ...readmes, ...reference]

// A sample may use `app` without making it. A comment just above it, <!-- given: ... -->, declares whatever else it takes for granted.
const SAMPLE = /(?:<!-- given:((?:(?!-->)[^])*)-->\s*)?^```ts\n([^]*?)^```/gm
const GLOBALS =
  "declare const app: import('fastify').FastifyInstance\ntype Augmented = typeof import('fastify-conneg')"
// The README installs the provider for TypeBox 1, which has an alias here.
const PROVIDER = join(root, 'node_modules/type-provider-typebox-6/dist/esm/index.d.mts')

test('every TypeScript sample in the docs compiles under strict', { timeout: 240_000 }, () => {
  const files = new Map([[join(root, 'test/globals.d.ts'), GLOBALS]])
  for (const page of pages) {
    const text = read(page)
    for (const { 1: given = '', 2: code, index } of text.matchAll(SAMPLE)) {
      const line = text.slice(0, index).split('\n').length
      files.set(
        join(root, 'test', `${page.replaceAll('/', '_')}.line-${line}.ts`),
        `${code}\n${given}\nexport {}`,
      )
    }
  }
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    lib: ['lib.es2023.d.ts'],
    ...againstSources,
    paths: { ...againstSources.paths, '@fastify/type-provider-typebox': [PROVIDER] },
  }
  const host = ts.createCompilerHost(options)
  const { readFile, fileExists } = host
  host.readFile = (name) => files.get(name) ?? readFile(name)
  host.fileExists = (name) => files.has(name) || fileExists(name)
  const program = ts.createProgram([...files.keys(), options.paths['fastify-conneg'][0]], options, host)
  const diagnostics = [...files.keys()].flatMap((name) =>
    ts.getPreEmitDiagnostics(program, program.getSourceFile(name)),
  )

  expect(ts.formatDiagnostics(diagnostics, host)).toBe('')
  expect(files.size).toBeGreaterThan(1)
})
