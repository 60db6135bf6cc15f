import type { Shape } from '@fastify-conneg/model'
import { isForbidden } from '@fastify-conneg/model/converting'
import {
  anyShape,
  CONTAINER_COST,
  decodeName,
  isIndexKey,
  setMember,
  XSI_NAMESPACE,
} from '@fastify-conneg/model/internal'
import { bindingOf, type Binding } from '../bindings.js'
import { fromNodeText, NOT_SPACE } from '../values.js'
import { handOver } from './characters.js'
import type { Content, Input } from './input.js'
import { readString } from './scalars.js'
import { NO_ATTRIBUTES, SLASH, type Attribute } from './tags.js'

// Reads the nodes that the generated code has no case for: undeclared nodes, and attributes with a prefix.

type Values = Record<string, unknown>

const UNBOUND = bindingOf(anyShape)

/**
 * Reads an element that has no schema. It falls back if the element may be a misplaced wrapper for a list of
 * `parent`.
 */
export function readUntyped(input: Input, depth: number, parent?: Binding): unknown {
  const { attributes, isEmpty } = input
  const text = readString(input)
  const hasChildren = !isEmpty && input.byte(input.at + 1) !== SLASH
  if (!hasChildren && attributes === NO_ATTRIBUTES) return text
  const isHint = ({ uri }: Attribute) => uri === XSI_NAMESPACE
  if (!hasChildren && attributes.every(isHint)) return text
  input.make(CONTAINER_COST)
  const values: Values = {}
  for (const attribute of attributes) {
    if (hasChildren && isHint(attribute) && input.localOf(attribute) === 'type')
      values['@xsi:type'] = attribute.value
    else addAttribute(input, attribute, UNBOUND, values)
  }
  if (!hasChildren) {
    if (NOT_SPACE.test(text) || (text !== '' && !text.includes('\n'))) values['#text'] = text
    return values
  }
  input.descend(depth)
  if (NOT_SPACE.test(text) || !input.child()) handOver()
  if (parent?.hasLists && parent.element(input.localOf(input), input.uri).declared) handOver()
  do addElement(input, depth, UNBOUND, values)
  while (input.child())
  return values
}

/**
 * Reads the child that was just opened, for which no property is declared. `depth` is the depth of its parent.
 * Returns true if the schema allows the child as an additional key, as in a record.
 */
export function addElement(
  input: Input,
  depth: number,
  binding: Binding,
  values: Values,
  contentOf?: (shape: Shape) => Content,
): boolean {
  const name = { local: input.localOf(input), uri: input.uri }
  const slot = binding.element(name.local, name.uri)
  const { key, whole } = slot
  const mayBeMisplaced = binding.wrappedItems.has(name.local) || binding.namesList(name.local)
  if (slot.declared || slot.list !== 'no' || mayBeMisplaced || binding.hidesElement(name.local)) handOver()
  const hasPlace = binding.hasPlaceFor(name, slot)
  const content: Content =
    whole === anyShape ? (_, inner) => readUntyped(input, inner, binding) : contentOf!(slot.each)
  const value = input.element(content, depth + 1)
  // The generic reader can store a key such as "1000" with little memory.
  if (isForbidden(key, value) || (key.length > 2 && isIndexKey(key))) handOver()
  if (Object.hasOwn(values, key))
    values[key] = whole === anyShape ? withRepeated(values[key], value) : handOver()
  else if (value !== undefined) setMember(values, key, value)
  return hasPlace
}

/** A single untyped element is never read as a list, so an array here holds the earlier repetitions. */
function withRepeated(earlier: unknown, value: unknown): unknown[] {
  const items = Array.isArray(earlier) ? (earlier as unknown[]) : [earlier]
  items.push(value)
  return items
}

export function addAttribute(input: Input, attribute: Attribute, binding: Binding, values: Values): void {
  const { uri, value } = attribute
  const local = input.localOf(attribute)
  const field = binding.attribute(local, uri)
  if (field) {
    const typed = fromNodeText(value, field.property.shape, input.source)
    if (typed !== undefined) values[field.property.name] = typed
  } else if (uri !== XSI_NAMESPACE && !binding.hidesAttribute(local)) {
    const key = `@${decodeName(local)}`
    if (Object.hasOwn(values, key)) handOver()
    values[binding.extraKey(key, uri)] = value
  }
}
