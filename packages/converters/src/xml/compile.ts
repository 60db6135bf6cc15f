import type {
  ArrayShape,
  ObjectShape,
  ScalarShape,
  Shape,
  UnionShape,
  ValueRules,
  WriteContext,
} from '@fastify-conneg/core'
import {
  arrayCheck,
  defaultOf,
  literal,
  Program,
  requiredKeysCheck,
  throwRequired,
  unchangedTest,
} from '@fastify-conneg/core/internal'
import { escapeAttribute, escapeText } from './escape.js'
import {
  hintsOf,
  isOnlyNull,
  isRepeated,
  layoutOf,
  nameOf,
  repeatedName,
  rootName,
  type Field,
  type XmlName,
} from './mapping.js'
import {
  keyName,
  nestedItems,
  rootItems,
  wrappedItems,
  XmlWriter,
  type ItemNaming,
  type Position,
} from './writer.js'

/** A piece of output: fixed text, or code that gives text. */
type Piece = string | { code: string }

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
): (value: unknown, context: WriteContext) => string {
  const writer = XmlWriter.for(shape)
  const compiler = new Compiler(writer, rules)
  const code = compiler.value(
    { shape, given: rootName(shape, shape.kind === 'array'), role: 'root', defaultUri: '' },
    'value',
  )
  const writeRoot = compiler.program.build<(value: unknown) => string>(`(value) => ${code}`)
  return (value, context) => writer.document(() => writeRoot(value), context)
}

class Compiler {
  readonly program = new Program()
  readonly #functions = new Map<Shape, Map<string, string>>()

  constructor(
    private readonly writer: XmlWriter,
    private readonly rules: ValueRules,
  ) {}

  /** An expression that writes the variable `value`. */
  value(site: Site, value: string): string {
    const { shape } = site
    if (shape.kind === 'any' || (shape.kind === 'scalar' && !isInlined(shape)))
      return this.#slowly(site, value)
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
      this.program.define(name, 'input', body)
    }
    return `${functions.get(key)}(${value})`
  }

  #slowly({ shape, given, role, defaultUri }: Site, value: string): string {
    const { writer } = this
    const plain = this.rules.plain(shape)
    const position: Position = { defaultUri, indent: '' }
    const write = {
      member: (input: unknown) => writer.member(given, shape, plain(input), position),
      item: (input: unknown) => writer.element(given, shape, plain(input), position),
      root: (input: unknown) => writer.root(plain(input), position),
    }
    return `${this.program.constant(write[role])}(${value})`
  }

  #scalar({ given, defaultUri }: Site, shape: ScalarShape, value: string): Piece[] {
    const { open, close } = this.writer.namespaces.tags(nameOf(shape, given), defaultUri)
    return [`${open}>`, this.#text(shape, value, escapeText), close]
  }

  #text({ types }: ScalarShape, value: string, escape: (text: string) => string): Piece {
    if (!types.includes('string')) return { code: value }
    return { code: `${this.program.constant(escape)}(${types.length > 1 ? `'' + ${value}` : value})` }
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
      let xml = ${literal(tags ? `${tags.open}>` : '')}
      for (let index = 0; index < input.length; index++) {
        const value = input[index]
        xml += ${cases}${shape.items ? item(shape.items) : "''"}
      }
      return xml${tags ? ` + ${literal(tags.close)}` : ''}`
  }

  #object(site: Site, shape: ObjectShape): string {
    const tags = this.writer.namespaces.tags(nameOf(shape, site.given), site.defaultUri)
    const { fields } = layoutOf(shape)
    const steps = (place: (field: Field) => boolean) =>
      fields.flatMap((field, index) =>
        place(field) ? this.#field(field, `value${index}`, tags.defaultUri) : [],
      )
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
      let xml = ''
      ${statements(all)}
      return xml`
  }

  #field(field: Field, value: string, defaultUri: string): Step {
    const { writer, program } = this
    const { property, place, name } = field
    const { shape } = property
    const position: Position = { defaultUri, indent: '' }
    const site: Site = { shape, given: name, role: 'member', defaultUri }
    const plain = this.rules.plain(shape)
    const slowly =
      place === 'element'
        ? undefined
        : `${program.constant((input: unknown) => writer.field(field, plain(input), position))}(${value})`

    let usual: Step['usual']
    if (shape.kind === 'scalar' && isInlined(shape)) {
      const test = unchangedTest(shape, value)
      if (place === 'element') usual = { test, pieces: this.#scalar(site, shape, value) }
      else if (place === 'text') usual = { test, pieces: [this.#text(shape, value, escapeText)] }
      else
        usual = {
          test,
          pieces: [` ${writer.namespaces.qualify(name)}="`, this.#text(shape, value, escapeAttribute), '"'],
        }
    }
    const present =
      slowly === undefined
        ? this.value(site, value)
        : usual
          ? `(${usual.test} ? ${join(usual.pieces)} : ${slowly})`
          : slowly
    const fallback = property.default === undefined ? undefined : defaultOf(property)
    const absent =
      fallback !== undefined
        ? `else xml += ${program.constant(() => writer.field(field, fallback, position))}()`
        : property.required
          ? `else ${throwRequired(property.name)}`
          : ''
    return {
      code: `if (${value} !== undefined) xml += ${present}\n${absent}`,
      usual: property.required && !shape.nullable ? usual : undefined,
    }
  }

  #extras(shape: ObjectShape, defaultUri: string): Step[] {
    if (shape.extras.length === 0) return []
    const { writer, program } = this
    const layout = layoutOf(shape)
    const position: Position = { defaultUri, indent: '' }
    const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
      const plain = this.rules.plain(extra)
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

/** The code for one part of an object, and what that part nearly always comes to. */
interface Step {
  code: string
  usual: { test: string; pieces: Piece[] } | undefined
}

/** Writes neighbouring steps in one go where all are as usual: each closing tag then joins the next opening tag. */
function statements(steps: readonly (Step | string)[]): string {
  const code: string[] = []
  let run: (Step | string)[] = []
  const general = (step: Step | string) => (typeof step === 'string' ? `xml += ${literal(step)}` : step.code)
  const flush = () => {
    const tests = run.flatMap((step) => (typeof step === 'string' ? [] : `(${step.usual!.test})`))
    const together = `xml += ${join(run.flatMap((step) => (typeof step === 'string' ? step : step.usual!.pieces)))}`
    if (tests.length > 0)
      code.push(`if (${tests.join(' && ')}) ${together}\nelse {\n${run.map(general).join('\n')}\n}`)
    else if (run.length > 0) code.push(together)
    run = []
  }
  for (const step of steps) {
    if (typeof step === 'string' || step.usual) {
      run.push(step)
    } else {
      flush()
      code.push(step.code)
    }
  }
  flush()
  return code.join('\n')
}

function join(pieces: readonly Piece[]): string {
  // The empty start makes the first `+` one of strings.
  const merged: Piece[] = ['']
  for (const piece of pieces) {
    const last = merged.at(-1)
    if (typeof piece === 'string' && typeof last === 'string') merged[merged.length - 1] = last + piece
    else merged.push(piece)
  }
  return merged.map((piece) => (typeof piece === 'string' ? literal(piece) : piece.code)).join(' + ')
}

function isInlined(shape: ScalarShape): boolean {
  const { const: constant } = shape.keywords
  return (
    hintsOf(shape).place !== 'cdata' &&
    constant !== null &&
    (typeof constant !== 'string' || shape.types.includes('string'))
  )
}
