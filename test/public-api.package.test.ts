import { errorTable } from '@fastify-conneg/model/internal/basics'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { againstSources } from './support/typescript.js'

// public-api.txt lists all that programs may rely on. Lines may be added to it (`npx vitest run public-api -u`), but none taken out.

const packages = join(import.meta.dirname, '../packages')
const names = ['core', 'converters', 'interceptors', 'exceptions', 'views', 'client']
const entryOf = (name) => join(packages, name, 'src/index.ts')

const program = ts.createProgram([...names, 'preset'].map(entryOf), {
  strict: true,
  ...againstSources,
})
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true })
// The model's names for the server's types stand for Fastify's. A test below holds them to that.
const oneLine = (text) =>
  text
    .replace(/\s+/g, ' ')
    .replace(/;$/, '')
    .replace(/\bHost(?=Request|Reply)/g, 'Fastify')
const print = (node) => oneLine(printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))

function exportsOf(name) {
  const module = checker.getSymbolAtLocation(program.getSourceFile(entryOf(name)))
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, resolve(symbol)]))
}

const unexportedBases = ({ heritageClauses = [] }) =>
  heritageClauses
    .flatMap(({ types }) => types)
    .flatMap((type) => checker.getTypeAtLocation(type).symbol.declarations)
    .filter((base) => ts.isInterfaceDeclaration(base) && !shared.has(base.name.text))

function describeInterface(node, prefix = '') {
  const head = [node.name.text, node.typeParameters && `<${node.typeParameters.map(print).join(', ')}>`].join(
    '',
  )
  return [
    `${prefix}interface ${head} ${node.heritageClauses?.map(print).join(' ').trim() ?? ''}`.trim(),
    ...[...unexportedBases(node), node].flatMap(({ members }) =>
      members.map((member) => `  ${print(member)}`),
    ),
  ]
}

function describeExport([name, symbol]) {
  const [node] = symbol.declarations
  if (name === 'default') return [`default ${symbol.name}`]
  if (ts.isInterfaceDeclaration(node)) return describeInterface(node)
  if (ts.isTypeAliasDeclaration(node)) return [print(node).replace('export ', '')]
  const type = checker.getTypeOfSymbol(symbol)
  const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope
  if (!ts.isClassDeclaration(node)) return [`${name}: ${checker.typeToString(type, undefined, flags)}`]
  const members = checker
    .getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol))
    .filter(
      (member) => member.declarations?.[0].getSourceFile() === node.getSourceFile() && member.name[0] !== '#',
    )
  return [
    `class ${name} ${node.heritageClauses?.map(print).join(' ').trim() ?? ''}`,
    ...type
      .getConstructSignatures()
      .map((signature) => `  new ${checker.signatureToString(signature, undefined, flags)}`),
    ...members.map(
      (member) =>
        `  ${member.name}: ${checker.typeToString(checker.getTypeOfSymbol(member), undefined, flags)}`,
    ),
  ]
}

function additionsToFastify(name) {
  return program
    .getSourceFiles()
    .filter(({ fileName }) => fileName.startsWith(join(packages, name, 'src')))
    .flatMap(({ statements }) =>
      statements.filter((node) => ts.isModuleDeclaration(node) && node.name.text === 'fastify'),
    )
    .flatMap(({ body }) => body.statements.flatMap((node) => describeInterface(node, 'fastify: ')))
}

const section = (title, lines) => `# ${title}\n\n${lines.join('\n')}\n`
const sorted = (entries) => [...entries].sort(([a], [b]) => (a < b ? -1 : 1))
const shared = new Set(
  names.flatMap((name) => [...exportsOf(name).keys()]).filter((name) => name !== 'default'),
)

const report = [
  ...names.map((name) =>
    section(`@fastify-conneg/${name}`, [
      ...sorted(exportsOf(name)).flatMap(describeExport),
      ...additionsToFastify(name),
    ]),
  ),
  section(
    'fastify-conneg, besides all of the above',
    sorted(exportsOf('preset'))
      .filter(([name]) => !shared.has(name))
      .flatMap(describeExport),
  ),
  section(
    'Error codes',
    Object.entries(errorTable).map(([code, [status]]) => `${code} ${status}`),
  ),
].join('\n')

test('exports, options, decorators and error codes are as listed', async () => {
  await expect(report).toMatchFileSnapshot('public-api.txt')
})

test("a converter gets Fastify's own request and reply", () => {
  const before = checker.getDeclaredTypeOfSymbol(exportsOf('core').get('Converter')).getProperty('before')
  const types = before.declarations[0].parameters.map((parameter) => checker.getTypeAtLocation(parameter))
  expect(types.map(({ symbol }) => symbol.name)).toEqual(['FastifyRequest', 'FastifyReply'])
})

test('no public type is `any`', () => {
  expect(report.split('\n').filter((line) => /\bany\b(?!')/.test(line))).toEqual([])
})

test('the preset exports every public name, in types and at run time', async () => {
  const preset = exportsOf('preset')
  expect([...shared].filter((name) => !preset.has(name))).toEqual([])
  const values = [...preset].filter(([, { flags }]) => flags & ts.SymbolFlags.Value).map(([name]) => name)
  expect(Object.keys(await import('fastify-conneg')).sort()).toEqual(values.sort())
})
