import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { builtInConverters } from '@fastify-conneg/converters/internal'
import ts from 'typescript'
import { describe, expect, test } from 'vitest'
import { read } from './support/pages.js'

// The files of types/ are compiled against the built declarations. What must not compile is marked with @ts-expect-error.

const folder = join(import.meta.dirname, 'types')
const files = new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]))
for (const provider of ['zod', 'plain'])
  files.set(
    `providers-${provider}.ts`,
    files.get('providers.ts').replace('typebox as provider', `${provider} as provider`),
  )
// The type that the docs give for a merge patch.
const [mergePatch] = /^type MergePatch[^]*?\n\n/m.exec(read('docs/reference/typescript.md'))
files.set(
  'merge-patch.ts',
  `import { exactly } from './films.js'
  ${mergePatch}
  declare const patch: MergePatch<{ id: number; at?: { city?: string }; cast: { role?: string }[]; votes: Record<string, number> }>
  exactly<number>()(patch.id)
  exactly<{ city?: string | null } | null | undefined>()(patch.at)
  exactly<{ role?: string }[]>()(patch.cast)
  exactly<Record<string, number | null>>()(patch.votes)`,
)
const programs = [...files.keys()]

const CURSOR = '‸'
const FORMATS = [...builtInConverters().map(({ name }) => name), 'html', 'raw']
const XML_MEMBERS = [
  'name',
  'namespace',
  'prefix',
  'attribute',
  'wrapped',
  'nodeType',
  'x-list',
  'x-type',
  'x-any',
]
const completions = [
  [`app.get('/', { produces: '‸' }, () => 1)`, FORMATS],
  [`app.post('/', { consumes: ['json', '‸'] }, () => 1)`, FORMATS],
  [`app.route({ method: 'GET', url: '/', produces: ['‸'], handler: () => 1 })`, FORMATS],
  [`app.setNegotiation({ produces: ['‸'] })`, FORMATS],
  [`app.register(conneg, { produces: ['‸'] })`, FORMATS],
  [`app.addExceptionHandler({ produces: ['‸'] })`, FORMATS],
  [`createClient({ accept: ['‸'] })`, FORMATS],
  [`createClient().post('/', { contentType: '‸' })`, FORMATS],
  [`Type.String({ xml: { ‸ } })`, XML_MEMBERS],
  [`Type.Boolean({ xml: { ‸ } })`, XML_MEMBERS],
  [`Type.Array(Type.Number(), { xml: { ‸ } })`, XML_MEMBERS],
  [`Type.Object({}, { xml: { nodeType: '‸' } })`, ['element', 'attribute', 'text', 'cdata', 'none']],
  [`TypeBox1.Array(TypeBox1.String(), { xml: { ‸ } })`, XML_MEMBERS],
  [`z.string().meta({ xml: { ‸ } })`, XML_MEMBERS],
  [`app.post('/', { schema: { body: { properties: { id: { xml: { ‸ } } } } } }, () => 1)`, XML_MEMBERS],
  [`app.get('/', { schema: { response: { 200: { items: { xml: { ‸ } } } } } }, () => 1)`, XML_MEMBERS],
]
const keywordPlaces = [`Type.Integer({ ‸ })`, `TypeBox1.Integer({ ‸ })`, `z.int().meta({ ‸ })`]
const lines = [...completions.map(([line]) => line), ...keywordPlaces]
const typed = (line) => line.replace(CURSOR, '')
const edited = `import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import conneg, { createClient } from 'fastify-conneg'
import TypeBox1 from 'typebox'
import { z } from 'zod'
const app = Fastify()
${lines.map(typed).join('\n')}`
files.set('edited.ts', edited)

const texts = new Map([...files].map(([name, text]) => [join(folder, name), text]))
const host = {
  ...ts.sys,
  useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
  getCompilationSettings: () => ({
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  }),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getScriptFileNames: () => [...texts.keys()],
  getScriptVersion: () => '1',
  getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(texts.get(path) ?? ts.sys.readFile(path)),
}
const service = ts.createLanguageService(host)

test.each(programs)('%s compiles, but for the lines that must not', (name) => {
  const path = join(folder, name)
  const diagnostics = [...service.getSyntacticDiagnostics(path), ...service.getSemanticDiagnostics(path)]
  expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({}))).toBe('')
})

describe('an editor', () => {
  function offered(line) {
    const position = edited.indexOf(typed(line)) + line.indexOf(CURSOR)
    const { entries } = service.getCompletionsAtPosition(join(folder, 'edited.ts'), position, {})
    return entries.map(({ name }) => name.replaceAll('"', ''))
  }

  test.each(completions)('completes %s', (line, names) => {
    expect(offered(line).sort()).toEqual(names.toSorted())
  })

  test.each(keywordPlaces)('offers xml in %s', (line) => {
    expect(offered(line)).toContain('xml')
  })
})
