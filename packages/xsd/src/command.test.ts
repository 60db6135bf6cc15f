import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { exportsOf, schemaFile, XS } from '../../../test/support/xml-schemas.js'
import { runCommand } from './command.js'

const TWO_ROOTS = schemaFile(
  '<xs:element name="Order" type="xs:string"/>\n<xs:element name="purchase-receipt" type="xs:int"/>',
)

/** A folder with these files, and the command, in whose arguments `./` stands for that folder. */
function project(files) {
  const folder = mkdtempSync(join(tmpdir(), 'xsd-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const write = (path, content) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
  for (const [path, content] of Object.entries(files)) write(path, content)
  function run(line) {
    const printed = { out: '', error: '' }
    const args = line
      .split(' ')
      .filter(Boolean)
      .map((each) => each.replace('./', `${folder}/`))
    const code = runCommand(args, {
      log: (text) => (printed.out += text),
      error: (text) => (printed.error += text),
    })
    return { code, ...printed }
  }
  const output = join(folder, 'out/index.ts')
  const source = () => readFileSync(output, 'utf8')
  const generate = (more = '') => run(`xsd ./a.xsd --out ./out ${more}`)
  return {
    run,
    generate,
    write,
    source,
    exported: () => exportsOf({ source: source() }),
    hasOutput: () => existsSync(output),
  }
}

test.each(['--help', 'xsd -h'])('%s lists the options and the exit codes', (line) => {
  expect(project({}).run(line)).toEqual({
    code: 0,
    error: '',
    out: expect.stringMatching(/--out[^]*--root[^]*--map[^]*--check[^]*Exit codes/),
  })
})

test.each([
  ['', /Name a command/],
  ['wsdl a.wsdl', /no command "wsdl"/],
  ['xsd --out o', /Name one XSD file/],
  ['xsd a.xsd b.xsd --out o', /Name one XSD file/],
  ['xsd a.xsd', /--out/],
  ['xsd a.xsd --out o --roots A', /--roots/],
  ['xsd a.xsd --out o --map b.xsd', /<location>=<file>/],
])('the arguments "%s" end with 2', (line, message) => {
  expect(project({}).run(line)).toEqual({ code: 2, out: '', error: expect.stringMatching(message) })
})

test('it exports every global element, or those that --root names', () => {
  const { generate, exported } = project({ 'a.xsd': TWO_ROOTS })
  expect(generate()).toMatchObject({
    code: 0,
    out: expect.stringMatching(/index\.ts.*Order, purchaseReceipt/),
  })
  expect(Object.keys(exported()).sort()).toEqual(['Order', 'purchaseReceipt', 'xsd'])
  generate('--root {urn:t}Order')
  expect(Object.keys(exported()).sort()).toEqual(['Order', 'xsd'])
  expect(generate('--root Ordr')).toMatchObject({
    code: 1,
    error: expect.stringMatching(/Did you mean "Order"/),
  })
})

test('the output is the same in any folder, and has only the types that the roots reach', () => {
  const xsd = schemaFile(
    '<xs:element name="a"><xs:complexType><xs:attribute name="b" type="Used"/></xs:complexType></xs:element><xs:complexType name="Unused"/><xs:simpleType name="Used"><xs:restriction base="xs:int"/></xs:simpleType>',
  )
  const [first, second] = [1, 2]
    .map(() => project({ 'a.xsd': xsd }))
    .map(({ generate, source }) => (generate(), source()))
  expect(first).toBe(second)
  expect([...first.matchAll(/^export (?:type|interface) (\w+)/gm)].map(([, name]) => name)).toEqual([
    'a',
    'Used',
  ])
})

test('--check writes nothing, and fails unless the file is up to date', () => {
  const { generate, write, source, hasOutput } = project({ 'a.xsd': TWO_ROOTS })
  expect(generate('--check')).toMatchObject({ code: 1, error: expect.stringMatching(/is missing/) })
  expect(hasOutput()).toBe(false)
  generate()
  write('out/index.ts', source().replaceAll('\n', '\r\n'))
  expect(generate('--check').code).toBe(0)
  write('a.xsd', TWO_ROOTS.replace('xs:int', 'xs:date'))
  expect(generate('--check')).toMatchObject({ code: 1, error: expect.stringMatching(/out of date/) })
})

test("it leaves an index.ts of the user's alone", () => {
  const { generate, source } = project({ 'a.xsd': TWO_ROOTS, 'out/index.ts': 'export {}' })
  expect(generate()).toMatchObject({ code: 1, error: expect.stringMatching(/leaves it alone/) })
  expect(source()).toBe('export {}')
})

describe('an import from the web', () => {
  const files = {
    'a.xsd': schemaFile(
      '<xs:import namespace="urn:o" schemaLocation="https://example.com/o.xsd?v=2"/>\n<xs:element xmlns:o="urn:o" name="a" type="o:T"/>',
    ),
    'lib/o.xsd': schemaFile('<xs:complexType name="T"/>', 'targetNamespace="urn:o"'),
  }

  test('stops the command, which names --map', () => {
    expect(project(files).generate().error).toMatch(
      /a\.xsd:2: .*fetches nothing.*--map "https:\/\/example.com\/o.xsd\?v=2=<file>"/,
    )
  })

  test.each([
    ['--map urn:o=./nope.xsd', /nope\.xsd, which does not exist\. Correct the file in --map\.$/],
    ['--map urn:o=./lib/o.xsd --map urn:p=./lib/o.xsd', /--map names "urn:p".*It has .*"urn:o"/],
  ])('%s stops the command', (options, message) => {
    expect(project(files).generate(options)).toMatchObject({ code: 1, error: expect.stringMatching(message) })
  })

  test.each(['https://example.com/o.xsd?v=2', 'urn:o'])(
    'is read from the file that --map gives for %s',
    (key) => {
      const { generate, exported } = project(files)
      expect(generate(`--map ${key}=./lib/o.xsd`).code).toBe(0)
      expect(Object.keys(exported().xsd)).toEqual(['a.xsd', 'lib/o.xsd'])
      expect(exported().xsd['a.xsd']).toContain('schemaLocation="lib/o.xsd"')
    },
  )
})

const typed = (definition) => `<xs:element name="a" type="T"/>\n${definition}`
const facets = (base, inner) =>
  typed(`<xs:simpleType name="T"><xs:restriction base="${base}">\n${inner}</xs:restriction></xs:simpleType>`)

test.each([
  [facets('xs:string', '<xs:pattern value="(a{1,35} ?){1,100}"/>'), /a\.xsd:4: Warning: The pattern/],
  [
    `${['b', 'c'].map((name) => `<xs:import namespace="urn:o" schemaLocation="${name}.xsd"/>`).join('\n')}<xs:element name="a"/>`,
    /a\.xsd:3: Warning: The namespace "urn:o" is imported from two files/,
  ],
])('it warns of %s', (content, message) => {
  const other = schemaFile('', 'targetNamespace="urn:o"')
  const { generate } = project({ 'a.xsd': schemaFile(content), 'b.xsd': other, 'c.xsd': other })
  expect(generate()).toMatchObject({ code: 0, error: expect.stringMatching(message) })
})

// prettier-ignore
test.each([
  ['a missing type', '\n<xs:element name="a" type="Adress"/><xs:complexType name="Address"/>', /a\.xsd:3: .*\{urn:t\}Adress.*Did you mean "Address"/],
  ['an unknown built-in type', '<xs:element name="a" type="xs:dateTimeStamp"/>', /a\.xsd:2: .*"dateTimeStamp"/],
  ['an undeclared prefix', '<xs:element name="a" type="p:T"/>', /a\.xsd:2: "p:T"/],
  ['a missing file', '<xs:include schemaLocation="c.xsd"/>', /a\.xsd:2: <xs:include> refers to .*c\.xsd, which does not exist/],
  ['a fault in an included file', '<xs:include schemaLocation="b.xsd"/>', /b\.xsd:2: <xs:element> has no attribute "typ"/],
  ['XSD 1.1', typed('<xs:complexType name="T">\n<xs:assert test="true()"/></xs:complexType>'), /a\.xsd:4: <xs:assert> is part of XSD 1\.1/],
  ['a malformed pattern', facets('xs:string', '<xs:pattern value="[a"/>'), /a\.xsd:4: The pattern "\[a"/],
  ['a facet of another type', facets('xs:date', '<xs:totalDigits value="1"/>'), /a\.xsd:4: <xs:totalDigits> does not apply/],
  ['a type that is its own base', facets('T', ''), /a\.xsd:3: .*in terms of itself/],
  ['a group that holds itself', typed('<xs:complexType name="T"><xs:group ref="G"/></xs:complexType>\n<xs:group name="G"><xs:sequence><xs:group ref="G"/></xs:sequence></xs:group>'), /a\.xsd:4: .*in terms of itself/],
  ['a default of another type', '<xs:element name="a" type="xs:int" default="x"/>', /a\.xsd:2: The value "x" .* no valid xs:int/],
  ['a default that breaks a facet', facets('xs:int', '<xs:maxInclusive value="1"/>').replace('type="T"', 'type="T" default="2"'), /a\.xsd:2: The value "2" .* must be <= 1/],
  ["an attribute's default of another type", typed('<xs:complexType name="T"><xs:attribute name="b" type="xs:date" default="x"/></xs:complexType>'), /a\.xsd:3: The value "x"/],
  ['malformed XML', '\n<xs:element name="a">', /a\.xsd:4: /],
  ['no global element', '<xs:complexType name="T"/>', /a\.xsd:1: .*no global element/],
])('%s ends with 1, and names the file and line', (_title, content, message) => {
  const { generate, hasOutput } = project({ 'a.xsd': schemaFile(content), 'b.xsd': schemaFile('<xs:element name="b" typ="x"/>') })
  expect(generate()).toEqual({ code: 1, out: '', error: expect.stringMatching(message) })
  expect(hasOutput()).toBe(false)
})

test.each([
  [{}, /a\.xsd: The file does not exist/],
  [{ 'a.xsd': '<definitions xmlns="http://schemas.xmlsoap.org/wsdl/"/>' }, /a\.xsd:1: This is a WSDL/],
  [{ 'a.xsd': '<Invoice/>' }, /a\.xsd:1: This is no XSD/],
])('an entry that is no XSD is refused by name: %j', (files, message) => {
  expect(project(files).generate()).toMatchObject({ code: 1, error: expect.stringMatching(message) })
})

test.each([
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['Latin-1', (text) => Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${text}`, 'latin1')],
  ['a byte-order mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
  [
    'a DOCTYPE with entities',
    (text) =>
      `<!DOCTYPE schema PUBLIC "-//W3C//DTD XMLSchema 200102//EN" "XMLSchema.dtd" [\n<!ATTLIST schema xmlns:t CDATA #FIXED "urn:t">\n<!ENTITY xs '${XS}'>\n<!ENTITY % p ''>\n]>${text.replace(XS, '&xs;')}`,
  ],
])('it reads a file with %s', (_title, save) => {
  const { generate, exported } = project({
    'a.xsd': save(schemaFile('<xs:element name="Größe" type="xs:int"/>')),
  })
  expect(generate().error).toBe('')
  expect(exported().Größe.xml.name).toBe('Größe')
})

test("the XSD's documentation becomes comments, and none of its text becomes code", () => {
  const text = "*/ throw 1 /* ` ${x} \\ ' \u2028 @ts-nocheck"
  const { generate, source, exported } = project({
    'a.xsd':
      schemaFile(`<xs:element name="class"><xs:annotation><xs:documentation>A seat. ${text}</xs:documentation></xs:annotation>
      <xs:simpleType><xs:restriction base="xs:string"><xs:enumeration value="${text}"/></xs:restriction></xs:simpleType></xs:element>`),
  })
  generate()
  expect(source()).toMatch(/\/\*\* A seat\. .*\nexport type classElement =/)
  expect(exported().classElement.enum).toEqual([text])
  expect(exported().xsd['a.xsd']).toContain(text)
})
