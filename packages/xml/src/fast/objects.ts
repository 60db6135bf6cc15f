import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { literal, Program } from '@fastify-conneg/model/internal'
import { bindingOf, isUnsettled, type Binding, type Slot } from '../bindings.js'
import { holdsQNames } from '../datatypes/simple-type.js'
import { costWith, fillIn, gatherGroups } from '../groups.js'
import type { Field } from '../layout.js'
import { holdsScalars } from '../mapping.js'
import { handOver } from './characters.js'
import type { Content, Input } from './input.js'
import { holds, isNamed } from './matching.js'
import { converterOf, readString } from './scalars.js'
import { NO_ATTRIBUTES } from './tags.js'
import { addAttribute, addElement } from './untyped.js'

const GUARDED_KEYS = ['__proto__', 'constructor']
/** With more attributes than this, a map lookup is faster than comparing each name. */
const MOST_COMPARED = 64
const NO_TEXT = /^[ \t]*[\r\n][ \t\r\n]*$/

/** Generates the reader for an object's element. `contentReaderOf` returns the readers for its children. */
export function objectContent(shape: ObjectShape, contentOf: (shape: Shape) => Content): Content {
  const binding = bindingOf(shape)
  return isCovered(binding) ? new ObjectCode(binding, contentOf).build() : handOver
}

function isCovered({ mixed, type, hidesText, nodes }: Binding): boolean {
  const isSpecial = ({ property, place, spaced }: Field) =>
    place === 'any elements' ||
    place === 'any attributes' ||
    holdsQNames(property.shape) ||
    GUARDED_KEYS.includes(property.name) ||
    (spaced !== undefined && spaced !== property.shape)
  return !mixed && !type && !hidesText && !nodes.some(isSpecial)
}

/**
 * Checks an object's element that has no declared child, and falls back unless it holds only white space with a line
 * break. Other children may mean a misplaced wrapper, and white space without a line break counts as text.
 */
function checkBlank(input: Input, start: number): void {
  if (!NO_TEXT.test(input.latin1.slice(start, input.at))) handOver()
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
class ObjectCode {
  readonly #program = new Program()
  readonly #elements: readonly (readonly [local: string, slot: Slot])[]
  readonly #handOver = `${this.#program.constant(handOver)}()`

  constructor(
    private readonly binding: Binding,
    private readonly contentOf: (shape: Shape) => Content,
  ) {
    this.#elements = binding.elements.toSorted(([, a], [, b]) => a.position - b.position)
  }

  build(): Content {
    const { binding } = this
    const { text, groups, implied } = binding
    const code = [
      'const { view, end } = input',
      `input.countValues(${costWith(implied)})`,
      `const values = new ${this.#use(plainConstructor())}()`,
      `if (input.attributes !== ${this.#use(NO_ATTRIBUTES)}) readAttributes(input, values)`,
      text ? this.#text(text) : `if (!input.isSelfClosing) {\n${this.#children()}\n}`,
      groups.length > 0 ? `${this.#use(gatherGroups)}(values, ${this.#use(groups)})` : '',
      implied.length > 0 ? `return ${this.#use(fillIn)}(values, ${this.#use(implied)})` : 'return values',
    ]
    this.#program.define('readAttributes', 'input, values', this.#attributes())
    this.#program.define('readObject', 'input, depth', code.join('\n'))
    return this.#program.evaluate('readObject')
  }

  #use(value: unknown): string {
    return this.#program.constant(value)
  }

  #attributes(): string {
    const fields = this.binding.nodes.filter(
      (field) => field === this.binding.attribute(field.name.local, ''),
    )
    if (fields.length > MOST_COMPARED)
      return `${this.#use(attributesByName(fields, this.binding))}(input, values)`
    const declared = fields.map(
      (field) =>
        `if (name.uri === '' && ${isNamed('name', field.name.local)}) {\n${this.#store(field, 'name.value')}\n} else `,
    )
    return `const { view } = input
      for (const name of input.attributes) {
        ${declared.join('')}${this.#use(addAttribute)}(input, name, ${this.#use(this.binding)}, values)
      }`
  }

  #text(field: Field): string {
    return `const text = ${this.#use(readString)}(input)
      if (${literal(field.property.required)} || text !== '') {\n${this.#store(field, 'text')}\n}`
  }

  #store({ property: { name, shape } }: Field, text: string): string {
    return `const value = ${this.#use(converterOf(shape))}(${text}, input.source)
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
          ${elements.map(([local, slot], index) => `case ${index}: ${this.#bare(local, slot)}`).join('\n')}
        }
        input.at = at
        if (!input.openChild()) break
        const { uri, start: nameStart, localStart } = input
        ${elements.map(([local, slot], index) => this.#opened(local, slot, index)).join('')}{
          if (${this.#use(addElement)}(input, depth, ${this.#use(this.binding)}, values, ${this.#use(this.contentOf)})) hasDeclared = true
        }
        if (nameStart < localStart) next = -1
      }
      if (!hasDeclared && input.at > start) ${this.#use(checkBlank)}(input, start)
      ${slots.filter(isUnsettled).map(settle).join('\n')}`
  }

  #bare(local: string, slot: Slot): string {
    const { length } = Buffer.from(local)
    const test = [...this.#takes(local, slot, 'defaultUri'), holds(`<${local}>`)].join(' && ')
    return `${slot.list === 'yes' ? 'while' : 'if'} (${test}) {
      const nameStart = at + 1
      input.enter(nameStart, nameStart + ${length})
      value = ${this.#use(this.contentOf(slot.each))}(input, depth + 1)
      at = input.at
      if (${holds(`</${local}>`)}) at += ${length + '</>'.length}
      else input.close(nameStart, nameStart + ${length}), at = input.at
      at = input.afterSpace(at)
      ${this.#add(slot, 'defaultUri')}
    }`
  }

  #opened(local: string, slot: Slot, index: number): string {
    const mayBeExtension = `uri !== ownUri && input.attributes.length > 0`
    const isLooseScalar = slot.uri === undefined && holdsScalars(slot.each)
    return `if (${[isNamed('input', local), ...this.#takes(local, slot, 'uri')].join(' && ')}) {
      ${isLooseScalar ? `if (${mayBeExtension} && input.hasNoContent) ${this.#handOver}` : ''}
      value = input.element(${this.#use(this.contentOf(slot.each))}, depth + 1)
      ${this.#add(slot, 'uri')}
      next = ${slot.list === 'yes' ? index : index + 1}
    } else `
  }

  /** Generates the namespace conditions under which a slot takes an element with its local name. */
  #takes(local: string, slot: Slot, uri: string): string[] {
    if (slot.uri !== undefined) return [`${uri} === ${literal(slot.uri)}`]
    const namesakes = this.#elements.filter(([name, other]) => name === local && other !== slot)
    return namesakes.map(([, other]) => `${uri} !== ${literal(other.uri ?? null)}`)
  }

  /**
   * Generates the code that stores a value. The code falls back if a single element is repeated, which is an error.
   * It also falls back if a list's items differ in namespace, because one of them may be shadowed.
   */
  #add({ key, list, position }: Slot, uri: string): string {
    const member = `values[${literal(key)}]`
    if (list === 'no')
      return `if (has${position}) ${this.#handOver}
        has${position} = hasDeclared = true
        if (value !== undefined) ${member} = value`
    return `if (value === undefined) value = ''
      if (list${position} === undefined) ${member} = list${position} = [value], uri${position} = ${uri}, hasDeclared = true
      else if (uri${position} === ${uri}) list${position}.push(value)
      else ${this.#handOver}`
  }
}

/** Generates the code that turns a list with one nil element into null. */
function settle({ key, position }: Slot): string {
  return `if (list${position}?.length === 1 && list${position}[0] === null) values[${literal(key)}] = null`
}
