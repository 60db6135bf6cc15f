import type {
  ArrayShape,
  ObjectShape,
  ScalarShape,
  Shape,
  UnionShape,
  ValueRules,
  WriteContext,
} from '@fastify-conneg/model'
import {
  arrayCheck,
  decimalText,
  defaultOf,
  FastifyRules,
  hintsOf,
  literal,
  noteBranches,
  Program,
  requiredKeysCheck,
  showsBranches,
  throwRequired,
  unchangedTest,
} from '@fastify-conneg/model/internal'
import { escapeAttribute, escapeText } from './escape.js'
import { layoutOf, type Field } from './layout.js'
import {
  isMixed,
  isOnlyNull,
  isRepeated,
  isSpaced,
  makesNoNode,
  nameOf,
  repeatedName,
  rootName,
  type XmlName,
} from './mapping.js'
import type { Tags } from './namespaces.js'
import { join, statements, type Piece, type Step } from './steps.js'
import { textOf } from './values.js'
import {
  keyName,
  nestedItems,
  rootItems,
  wrappedItems,
  XmlWriter,
  type ItemNaming,
  type Position,
} from './writer.js'

/** How a value is written: as a property, as a list's item, or as the root. */
type Role = 'member' | 'item' | 'root'

interface Site {
  shape: Shape
  given: XmlName
  role: Role
  defaultUri: string
}

/**
 * Compiles a function from a handler's value straight to XML. The generated code writes the values that are what their
 * schema says. It hands any other, such as a date or a null, to Fastify's rules and then to `XmlWriter`.
 */
export function compileWriter(
  shape: Shape,
  rules: ValueRules,
): (value: unknown, context: WriteContext) => string | string[] {
  const writer = XmlWriter.for(shape)
  let pieces: string[] = []
  const compiler = new Compiler(writer, rules, (xml) => {
    // Measuring a string joins the many small ones that it is made of, which can then be collected young.
    Buffer.byteLength(xml)
    pieces.push(xml)
  })
  const code = compiler.value(
    { shape, given: rootName(shape, shape.kind === 'array'), role: 'root', defaultUri: '' },
    'value',
  )
  const append = compiler.program.build<[xml: string, value: unknown], string>(`(xml, value) => ${code}`)

  function writeRoot(value: unknown): string[] {
    const outer = pieces
    const own = (pieces = [] as string[])
    try {
      own.push(append('', value))
      return own
    } finally {
      pieces = outer
    }
  }

  return (value, context) => {
    const text = writer.documentInPieces(() => writeRoot(value), context)
    return text.length === 1 ? text[0]! : text
  }
}

const PIECE_LENGTH = 32_768

/** The generated functions take the text so far as `xml`, and give it back with their value's added. */
class Compiler {
  readonly program = new Program()
  readonly #functions = new Map<Shape, Map<string, string>>()

  constructor(
    private readonly writer: XmlWriter,
    private readonly rules: ValueRules,
    private readonly setAside: (xml: string) => void,
  ) {}

  /** An expression for `xml` with the variable `value` written after it. */
  value(site: Site, value: string): string {
    const { shape } = site
    if (shape.kind === 'any' || !isCompiled(shape)) return this.#slowly(site, value)
    if (shape.kind === 'scalar')
      return `(${unchangedTest(shape, value)} ? ${join(this.#scalar(site, shape, value))} : ${this.#slowly(site, value)})`

    const functions = this.#functions.get(shape) ?? new Map<string, string>()
    this.#functions.set(shape, functions)
    const key = JSON.stringify([site.given, site.role, site.defaultUri])
    if (!functions.has(key)) {
      const name = this.program.newName(shape.kind)
      functions.set(key, name)
      const body =
        shape.kind === 'object'
          ? this.#object(site, shape)
          : shape.kind === 'array'
            ? this.#array(site, shape)
            : this.#union(site, shape)
      this.program.define(name, 'xml, input', body)
    }
    return `${functions.get(key)}(xml, ${value})`
  }

  /** A function that gives the plain data for a value, with the branches that it has taken noted where they show. */
  #plain(shape: Shape): (input: unknown) => unknown {
    const { rules } = this
    let convert: ((input: unknown) => unknown) | undefined
    const plain = (input: unknown) => (convert ??= rules.plain(shape))(input)
    if (!showsBranches(shape)) return plain
    return (input) => this.#noted(input, plain(input), shape)
  }

  #noted(value: unknown, data: unknown, shape: Shape): unknown {
    const { rules } = this
    if (showsBranches(shape))
      noteBranches(value, data, shape, rules instanceof FastifyRules ? rules : undefined)
    return data
  }

  #slowly({ shape, given, role, defaultUri }: Site, value: string): string {
    const { writer } = this
    const plain = this.#plain(shape)
    const position: Position = { defaultUri, indent: '' }
    const write = {
      member: (input: unknown) => writer.member(given, shape, plain(input), position),
      item: (input: unknown) => writer.element(given, shape, plain(input), position),
      root: (input: unknown) => writer.root(plain(input), position, shape),
    }
    return `xml + ${this.program.constant(write[role])}(${value})`
  }

  #scalar({ given, defaultUri }: Site, shape: ScalarShape, value: string): Piece[] {
    const { open, close } = this.writer.namespaces.tags(nameOf(shape, given), defaultUri)
    return [`${open}>`, this.#text(shape, value, escapeText), close]
  }

  #text({ types }: ScalarShape, value: string, escape: (text: string) => string): Piece {
    const { program } = this
    const isNumber = types.length === 1 && (types[0] === 'number' || types[0] === 'integer')
    if (isNumber) return { code: `${program.constant(decimalText)}(${value})` }
    if (types.join() === 'boolean') return { code: value }
    const text = types.join() === 'string' ? value : `${program.constant(textOf)}(${value})`
    return { code: `${program.constant(escape)}(${text})` }
  }

  #union(site: Site, shape: UnionShape): string {
    const select = this.rules.branch(shape)
    if (!select) return `return ${this.#slowly(site, 'input')}`
    const cases = shape.branches.map((branch, index) => {
      const given = site.role === 'root' ? rootName(branch, branch.kind === 'array') : site.given
      return `case ${index}: return ${isOnlyNull(branch) ? this.#slowly(site, 'input') : this.value({ ...site, given, shape: branch }, 'input')}`
    })
    return `
      if (input === null) return ${this.#slowly(site, 'input')}
      switch (${this.program.constant(select)}(input)) {
        ${cases.join('\n')}
      }`
  }

  #array(site: Site, shape: ArrayShape): string {
    const { given, role } = site
    const repeated = role === 'member' && isRepeated(shape)
    const name = nameOf(shape, given)
    const tags = repeated ? undefined : this.writer.namespaces.tags(name, site.defaultUri)
    const naming: ItemNaming = repeated
      ? () => repeatedName(shape, given)
      : { member: wrappedItems, item: nestedItems, root: rootItems }[role]
    const item = (each: Shape) =>
      this.value(
        {
          shape: each,
          given: naming(name, each),
          role: 'item',
          defaultUri: tags?.defaultUri ?? site.defaultUri,
        },
        'value',
      )
    const cases = shape.tuple.map((each, index) => `index === ${index} ? ${item(each)} : `).join('')
    return `
      if (input == null) return ${this.#slowly(site, 'input')}
      ${arrayCheck(shape, 'input')}
      ${tags ? `xml += ${literal(`${tags.open}>`)}` : ''}
      for (let index = 0; index < input.length; index++) {
        const value = input[index]
        xml = ${cases}${shape.items ? item(shape.items) : 'xml'}
        if (xml.length > ${PIECE_LENGTH}) { ${this.program.constant(this.setAside)}(xml); xml = '' }
      }
      return xml${tags ? ` + ${literal(tags.close)}` : ''}`
  }

  #object(site: Site, shape: ObjectShape): string {
    const tags = this.writer.namespaces.tags(nameOf(shape, site.given), site.defaultUri)
    const { fields } = layoutOf(shape)
    const steps = (place: (field: Field) => boolean) =>
      fields.flatMap((field, index) => (place(field) ? this.#field(field, `value${index}`, tags) : []))
    const extras = this.#extras(shape, tags.defaultUri)
    const all = [
      tags.open,
      ...steps(({ place }) => place === 'attribute'),
      '>',
      ...steps(({ place }) => place !== 'attribute'),
      ...extras,
      tags.close,
    ]
    return `
      const source = input != null && typeof input.toJSON === 'function' ? input.toJSON() : input
      if (source == null) return ${this.#slowly(site, 'input')}
      ${requiredKeysCheck(shape, 'source')}
      ${fields.map(({ property }, index) => `const value${index} = source[${literal(property.name)}]`).join('\n')}
      ${statements(all)}
      return xml`
  }

  #field(field: Field, value: string, { defaultUri, prefix }: Tags): Step {
    const { writer, program } = this
    const { property, place, name } = field
    const { shape } = property
    const position: Position = { defaultUri, prefix, indent: '' }
    const site: Site = { shape, given: name, role: 'member', defaultUri }
    const usual =
      shape.kind === 'scalar' && isInlined(shape) && !field.isType
        ? { test: unchangedTest(shape, value), pieces: this.#usualField(field, site, shape, value) }
        : undefined

    let present: string
    if (place === 'element') {
      present = this.value(site, value)
    } else {
      const plain = this.rules.plain(shape)
      const slowly = `xml + ${program.constant((input: unknown) => writer.field(field, plain(input), position))}(${value})`
      present = usual ? `(${usual.test} ? ${join(usual.pieces)} : ${slowly})` : slowly
    }

    let absent = property.required ? `else ${throwRequired(property.name)}` : ''
    if (property.default !== undefined) {
      const fallback = this.#noted(property.default, defaultOf(property), shape)
      absent = `else xml += ${program.constant(() => writer.field(field, fallback, position))}()`
    }
    return {
      code: `if (${value} !== undefined) xml = ${present}\n${absent}`,
      usual: property.required && !shape.nullable ? usual : undefined,
    }
  }

  #usualField({ place, name }: Field, site: Site, shape: ScalarShape, value: string): Piece[] {
    if (place === 'element') return this.#scalar(site, shape, value)
    if (place === 'text') return [this.#text(shape, value, escapeText)]
    return [` ${this.writer.namespaces.qualify(name)}="`, this.#text(shape, value, escapeAttribute), '"']
  }

  #extras(shape: ObjectShape, defaultUri: string): Step[] {
    if (shape.extras.length === 0) return []
    const { writer, program } = this
    const layout = layoutOf(shape)
    const position: Position = { defaultUri, indent: '' }
    const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
      const plain = this.#plain(extra)
      const write = (key: string, input: unknown) =>
        writer.member(keyName(key, layout), extra, plain(input), position)
      return `if (${pattern ? `${program.constant(pattern)}.test(key)` : 'true'}) { ${hidden ? '' : `xml += ${program.constant(write)}(key, value)`} }`
    })
    const code = `
      for (const key of Object.keys(source)) {
        if (${program.constant(new Set([...shape.properties.keys(), ...shape.hidden]))}.has(key)) continue
        const value = source[key]
        if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue
        ${cases.join(' else ')}
      }`
    return [{ code, usual: undefined }]
  }
}

/** False for the mappings that only `XmlWriter` knows, which then gets the value as plain data. */
function isCompiled(shape: Shape): boolean {
  if (shape.kind === 'scalar') return isInlined(shape)
  if (shape.kind === 'object')
    return !makesNoNode(shape) && !layoutOf(shape).fields.some(({ group }) => group)
  return !isMixed(shape) && !isSpaced(shape)
}

function isInlined(shape: ScalarShape): boolean {
  const { const: constant } = shape.keywords
  return (
    hintsOf(shape).place !== 'cdata' &&
    constant !== null &&
    (typeof constant !== 'string' || shape.types.includes('string'))
  )
}
