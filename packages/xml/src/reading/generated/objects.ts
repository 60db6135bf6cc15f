import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { CodeBuilder, literal } from '@fastify-conneg/model/internal/writing'
import { holdsQNames } from '../../datatypes/simple-type.js'
import type { Field } from '../../mapping/layout.js'
import { holdsScalars } from '../../mapping/names.js'
import { bindingOf, mayCollapseToValue, type Binding, type Slot } from '../bindings.js'
import { addImpliedValues, nestGroups, objectCostOf } from '../groups.js'
import { nameTestCode, textTestCode } from './byte-tests.js'
import type { ContentReader, Input } from './input.js'
import { converterOf, readString } from './scalars.js'
import { NO_ATTRIBUTES } from './tag-reader.js'
import { fallBack } from './text-reader.js'
import { addAttribute, addElement } from './untyped.js'

const GUARDED_KEYS = ['__proto__', 'constructor']
/** With more attributes than this, a map lookup is faster than comparing each name. */
const MAX_COMPARED_ATTRIBUTES = 64
const BLANK_WITH_LINE_BREAK = /^[ \t]*[\r\n][ \t\r\n]*$/

/** Generates the reader for an object's element. `contentReaderOf` returns the readers for its children. */
export function objectReader(
  shape: ObjectShape,
  contentReaderOf: (shape: Shape) => ContentReader,
): ContentReader {
  const binding = bindingOf(shape)
  return isSupported(binding) ? new ObjectReaderGenerator(binding, contentReaderOf).build() : fallBack
}

function isSupported({ mixed, xsiType: type, hidesText, nodes }: Binding): boolean {
  const isSpecial = ({ property, place, spaceSeparated }: Field) =>
    place === 'any elements' ||
    place === 'any attributes' ||
    holdsQNames(property.shape) ||
    GUARDED_KEYS.includes(property.name) ||
    (spaceSeparated !== undefined && spaceSeparated !== property.shape)
  return !mixed && !type && !hidesText && !nodes.some(isSpecial)
}

/**
 * Checks an object's element that has no declared child, and falls back unless it holds only white space with a line
 * break. Other children may mean a misplaced wrapper, and white space without a line break counts as text.
 */
function checkBlank(input: Input, start: number): void {
  if (!BLANK_WITH_LINE_BREAK.test(input.latin1.slice(start, input.at))) fallBack()
}

/**
 * Creates a constructor for objects that behave like `{}`. V8 learns how many properties the objects of one
 * constructor get, and allocates room for all of them at once.
 */
function plainConstructor(): unknown {
  return Object.assign(function () {}, { prototype: Object.prototype })
}

function attributesByName(fields: readonly Field[], binding: Binding) {
  const byName = new Map(
    fields.map(({ name, property }) => [
      name.local,
      { key: property.name, convert: converterOf(property.shape) },
    ]),
  )
  return (input: Input, values: Record<string, unknown>): void => {
    for (const attribute of input.attributes) {
      const field = attribute.uri === '' ? byName.get(input.localOf(attribute)) : undefined
      const value = field?.convert(attribute.value, input.source)
      if (!field) addAttribute(input, attribute, binding, values)
      else if (value !== undefined) values[field.key] = value
    }
  }
}

/**
 * Generates the function that reads the element of one object shape. In the generated code, `values` is the object
 * that is being filled. `at` is the index of the next byte while bare tags (without prefix or attributes) are
 * compared.
 */
class ObjectReaderGenerator {
  readonly #builder = new CodeBuilder()
  readonly #elements: readonly (readonly [local: string, slot: Slot])[]
  readonly #fallBack = `${this.#builder.constant(fallBack)}()`

  constructor(
    private readonly binding: Binding,
    private readonly contentReaderOf: (shape: Shape) => ContentReader,
  ) {
    this.#elements = binding.elements.toSorted(([, a], [, b]) => a.position - b.position)
  }

  build(): ContentReader {
    const { binding } = this
    const { text, groups, implied } = binding
    const code = [
      'const { view, end } = input',
      `input.countValues(${objectCostOf(implied)})`,
      `const values = new ${this.#constant(plainConstructor())}()`,
      `if (input.attributes !== ${this.#constant(NO_ATTRIBUTES)}) readAttributes(input, values)`,
      text ? this.#text(text) : `if (!input.isSelfClosing) {\n${this.#children()}\n}`,
      groups.length > 0 ? `${this.#constant(nestGroups)}(values, ${this.#constant(groups)})` : '',
      implied.length > 0
        ? `return ${this.#constant(addImpliedValues)}(values, ${this.#constant(implied)})`
        : 'return values',
    ]
    this.#builder.define('readAttributes', 'input, values', this.#attributes())
    this.#builder.define('readObject', 'input, depth', code.join('\n'))
    return this.#builder.evaluate('readObject')
  }

  #constant(value: unknown): string {
    return this.#builder.constant(value)
  }

  #attributes(): string {
    const fields = this.binding.nodes.filter(
      (field) => field === this.binding.attribute(field.name.local, ''),
    )
    if (fields.length > MAX_COMPARED_ATTRIBUTES)
      return `${this.#constant(attributesByName(fields, this.binding))}(input, values)`
    const declared = fields.map(
      (field) =>
        `if (name.uri === '' && ${nameTestCode('name', field.name.local)}) {\n${this.#store(field, 'name.value')}\n} else `,
    )
    return `const { view } = input
      for (const name of input.attributes) {
        ${declared.join('')}${this.#constant(addAttribute)}(input, name, ${this.#constant(this.binding)}, values)
      }`
  }

  #text(field: Field): string {
    return `const text = ${this.#constant(readString)}(input)
      if (${literal(field.property.required)} || text !== '') {\n${this.#store(field, 'text')}\n}`
  }

  #store({ property: { name, shape } }: Field, text: string): string {
    return `const value = ${this.#constant(converterOf(shape))}(${text}, input.source)
      if (value !== undefined) values[${literal(name)}] = value`
  }

  /**
   * Generates the loop over the children. It first expects bare tags in the schema's order, starting at the index
   * `next`. For any other child, it parses the start tag and then looks up the name.
   */
  #children(): string {
    const elements = this.#elements.filter(([, slot]) => slot.list !== 'maybe' && !slot.tuple)
    const slots = [...new Map(elements.map(([, slot]) => [slot.position, slot])).values()]
    const variables = slots.map(({ position, list }) =>
      list === 'yes' ? `let list${position}, uri${position}` : `let has${position} = false`,
    )
    return `input.checkDepth(depth)
      const start = input.at, ownUri = input.uri, { defaultUri } = input.scope
      let next = 0, hasDeclared = false, value
      ${variables.join('\n')}
      for (;;) {
        let at = input.afterSpace(input.at)
        switch (next) {
          ${elements.map(([local, slot], index) => `case ${index}: ${this.#bareChild(local, slot)}`).join('\n')}
        }
        input.at = at
        if (!input.openChild()) break
        const { uri, start: nameStart, localStart } = input
        ${elements.map(([local, slot], index) => this.#openedChild(local, slot, index)).join('')}{
          if (${this.#constant(addElement)}(input, depth, ${this.#constant(this.binding)}, values, ${this.#constant(this.contentReaderOf)})) hasDeclared = true
        }
        if (nameStart < localStart) next = -1
      }
      if (!hasDeclared && input.at > start) ${this.#constant(checkBlank)}(input, start)
      ${slots.filter(mayCollapseToValue).map(collapseNilListCode).join('\n')}`
  }

  #bareChild(local: string, slot: Slot): string {
    const { length } = Buffer.from(local)
    const test = [...this.#namespaceTests(local, slot, 'defaultUri'), textTestCode(`<${local}>`)].join(' && ')
    return `${slot.list === 'yes' ? 'while' : 'if'} (${test}) {
      const nameStart = at + 1
      input.enter(nameStart, nameStart + ${length})
      value = ${this.#constant(this.contentReaderOf(slot.elementShape))}(input, depth + 1)
      at = input.at
      if (${textTestCode(`</${local}>`)}) at += ${length + '</>'.length}
      else input.close(nameStart, nameStart + ${length}), at = input.at
      at = input.afterSpace(at)
      ${this.#add(slot, 'defaultUri')}
    }`
  }

  #openedChild(local: string, slot: Slot, index: number): string {
    const mayBeExtension = `uri !== ownUri && input.attributes.length > 0`
    const isLooseScalar = slot.uri === undefined && holdsScalars(slot.elementShape)
    return `if (${[nameTestCode('input', local), ...this.#namespaceTests(local, slot, 'uri')].join(' && ')}) {
      ${isLooseScalar ? `if (${mayBeExtension} && input.hasNoContent) ${this.#fallBack}` : ''}
      value = input.element(${this.#constant(this.contentReaderOf(slot.elementShape))}, depth + 1)
      ${this.#add(slot, 'uri')}
      next = ${slot.list === 'yes' ? index : index + 1}
    } else `
  }

  /** Generates the namespace conditions under which a slot takes an element with its local name. */
  #namespaceTests(local: string, slot: Slot, uri: string): string[] {
    if (slot.uri !== undefined) return [`${uri} === ${literal(slot.uri)}`]
    const sameName = this.#elements.filter(([name, other]) => name === local && other !== slot)
    return sameName.map(([, other]) => `${uri} !== ${literal(other.uri ?? null)}`)
  }

  /**
   * Generates the code that stores a value. The code falls back if a single element is repeated, which is an error.
   * It also falls back if a list's items differ in namespace, because one of them may be shadowed.
   */
  #add({ key, list, position }: Slot, uri: string): string {
    const member = `values[${literal(key)}]`
    if (list === 'no')
      return `if (has${position}) ${this.#fallBack}
        has${position} = hasDeclared = true
        if (value !== undefined) ${member} = value`
    return `if (value === undefined) value = ''
      if (list${position} === undefined) ${member} = list${position} = [value], uri${position} = ${uri}, hasDeclared = true
      else if (uri${position} === ${uri}) list${position}.push(value)
      else ${this.#fallBack}`
  }
}

/** Generates the code that turns a list with one nil element into null. */
function collapseNilListCode({ key, position }: Slot): string {
  return `if (list${position}?.length === 1 && list${position}[0] === null) values[${literal(key)}] = null`
}
