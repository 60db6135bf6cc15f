import type { Shape } from '@fastify-conneg/model'
import { isIndexKey, setMember } from '@fastify-conneg/model/internal/data'
import { CONTAINER_COST, isForbiddenKey } from '@fastify-conneg/model/internal/reading'
import { anyShape, decodeXmlName, XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { fromNodeText, NOT_SPACE } from '../../mapping/values.js'
import { bindingOf, type Binding } from '../bindings.js'
import type { ContentReader, Input } from './input.js'
import { readString } from './scalars.js'
import { NO_ATTRIBUTES, SLASH, type AttributeRange } from './tag-reader.js'
import { fallBack } from './text-reader.js'

// Reads the nodes that the generated code has no case for: undeclared nodes, and attributes with a prefix.

type Values = Record<string, unknown>

const EMPTY_BINDING = bindingOf(anyShape)

/**
 * Reads an element that has no schema. It falls back if the element may be a misplaced wrapper for a list of
 * `parent`.
 */
export function readUntyped(input: Input, depth: number, parent?: Binding): unknown {
  const { attributes, isSelfClosing } = input
  const text = readString(input)
  const hasChildren = !isSelfClosing && input.byte(input.at + 1) !== SLASH
  if (!hasChildren && attributes === NO_ATTRIBUTES) return text
  const isHint = ({ uri }: AttributeRange) => uri === XSI_NAMESPACE
  if (!hasChildren && attributes.every(isHint)) return text
  input.countValues(CONTAINER_COST)
  const values: Values = {}
  for (const attribute of attributes) {
    if (hasChildren && isHint(attribute) && input.localOf(attribute) === 'type')
      values['@xsi:type'] = attribute.value
    else addAttribute(input, attribute, EMPTY_BINDING, values)
  }
  if (!hasChildren) {
    if (NOT_SPACE.test(text) || (text !== '' && !text.includes('\n'))) values['#text'] = text
    return values
  }
  input.checkDepth(depth)
  if (NOT_SPACE.test(text) || !input.openChild()) fallBack()
  if (parent?.hasLists && parent.element(input.localOf(input), input.uri).declared) fallBack()
  do addElement(input, depth, EMPTY_BINDING, values)
  while (input.openChild())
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
  contentReaderOf?: (shape: Shape) => ContentReader,
): boolean {
  const name = { local: input.localOf(input), uri: input.uri }
  const slot = binding.element(name.local, name.uri)
  const { key, propertyShape } = slot
  const mayBeMisplaced = binding.wrappedItems.has(name.local) || binding.isUnwrappedListName(name.local)
  if (slot.declared || slot.list !== 'no' || mayBeMisplaced || binding.hidesElement(name.local)) fallBack()
  const isAccepted = binding.accepts(name, slot)
  const readContent: ContentReader =
    propertyShape === anyShape
      ? (_, inner) => readUntyped(input, inner, binding)
      : contentReaderOf!(slot.elementShape)
  const value = input.element(readContent, depth + 1)
  // The generic reader can store a key such as "1000" with little memory.
  if (isForbiddenKey(key, value) || (key.length > 2 && isIndexKey(key))) fallBack()
  if (Object.hasOwn(values, key))
    values[key] = propertyShape === anyShape ? withRepeated(values[key], value) : fallBack()
  else if (value !== undefined) setMember(values, key, value)
  return isAccepted
}

/** A single untyped element is never read as a list, so an array here holds the earlier repetitions. */
function withRepeated(earlier: unknown, value: unknown): unknown[] {
  const items = Array.isArray(earlier) ? (earlier as unknown[]) : [earlier]
  items.push(value)
  return items
}

export function addAttribute(
  input: Input,
  attribute: AttributeRange,
  binding: Binding,
  values: Values,
): void {
  const { uri, value } = attribute
  const local = input.localOf(attribute)
  const field = binding.attribute(local, uri)
  if (field) {
    const typed = fromNodeText(value, field.property.shape, input.source)
    if (typed !== undefined) values[field.property.name] = typed
  } else if (uri !== XSI_NAMESPACE && !binding.hidesAttribute(local)) {
    const key = `@${decodeXmlName(local)}`
    if (Object.hasOwn(values, key)) fallBack()
    values[binding.undeclaredKey(key, uri)] = value
  }
}
