import type { Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { setMember } from '@fastify-conneg/model/internal/data'
import { forbiddenKeyError, isForbiddenKey } from '@fastify-conneg/model/internal/reading'
import {
  anyShape,
  decodeXmlName,
  variantsOf,
  xmlHintsOf,
  XSI_NAMESPACE,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { holdsQNames } from '../../datatypes/simple-type.js'
import { holdsScalars } from '../../mapping/names.js'
import { NOT_SPACE } from '../../mapping/values.js'
import { allowsNamespace } from '../../mapping/wildcards.js'
import { unprefixedFirst, type StartTag } from '../../parsing/tags.js'
import { bindingOf, shapeAt, type Binding, type Slot } from '../bindings.js'
import { objectCostOf } from '../groups.js'
import { isTextItem, withInlineTexts, type InlineElement } from './inline-elements.js'
import { MemberCollector } from './member-collector.js'
import { INVALID_PENALTY, UNDECLARED_PENALTY, type ReaderBase } from './reader-base.js'
import { withLineBreaks } from './text-markup.js'
import {
  isWrapperOfItems,
  missingWrapperError,
  refuseWrapper,
  unexpectedWrapperError,
  wrappedListKeyOf,
} from './wrapper-mistakes.js'

// The part of the generic reader that reads an element as an object.

type Values = Record<string, unknown>

/** Reads the root element as the only property of an object that has no node of its own. */
export function readAsProperty(reader: ReaderBase, tag: StartTag, shape: Variant): Values | undefined {
  const binding = bindingOf(shape)
  const slot = binding.element(tag.local, tag.uri)
  if (!slot.declared) return undefined
  const members = new MemberCollector()
  readMember(reader, tag, slot, members)
  return members.finish(binding)
}

/**
 * Reads a nil element as an object if its schema maps `xsi:nil` to a property. Otherwise it returns `undefined`, and
 * the element means null. In that case it throws if a declared attribute would be lost.
 */
export function readNilObject(reader: ReaderBase, tag: StartTag, shape: Shape): Values | undefined {
  const bindings = variantsOf(shape).map(bindingOf)
  const binding = bindings.find((each) => each.attribute('nil', XSI_NAMESPACE))
  if (binding) {
    const members = new MemberCollector()
    reader.charge(objectCostOf(binding.implied), tag)
    readAttributes(reader, tag, binding, members.values, false)
    return members.finish(binding)
  }
  const lost = tag.attributes.find(
    ({ local, uri }) =>
      uri !== XSI_NAMESPACE && bindings.some((each) => each.anyAttributes ?? each.attribute(local, uri)),
  )
  if (lost)
    reader.refuse(tag, `is nil, so its attribute ${quote(lost.name)} would be lost. Remove one of the two`)
  return undefined
}

/** Reads an element as an object. If the caller has already called `scanner.next`, `lookahead` holds the result. */
export function readObject(
  reader: ReaderBase,
  tag: StartTag,
  shape: Variant,
  lookahead?: { child: StartTag | undefined },
): unknown {
  const { scanner } = reader
  const binding = bindingOf(shape)
  const { mixed } = binding
  reader.charge(objectCostOf(binding.implied), tag)
  const members = new MemberCollector()
  const keepsType = shape.kind === 'any' && lookahead?.child !== undefined
  const hasAttributes =
    tag.attributes.length > 0 && readAttributes(reader, tag, binding, members.values, keepsType)
  const holdsText = binding.text !== undefined || mixed !== undefined
  const triesLeaves = !holdsText && !tag.selfClosing && !reader.shadowed && reader.depth < reader.limits.depth
  let text = ''
  let inline: InlineElement[] | undefined
  let wrappers: Map<string, StartTag> | undefined
  let unwrappedItems: StartTag[] | undefined
  let hasChildren = false
  let hasMixedNamespaces = tag.uri !== tag.scope.defaultUri
  let previous: StartTag | undefined
  for (let position = 0; ; hasChildren = true) {
    if (triesLeaves) position = readLeaves(reader, tag, binding, members.values, position)
    const child = lookahead && !hasChildren ? lookahead.child : scanner.next(tag)
    text += scanner.characters
    if (!child) {
      hasChildren ||= position > 0
      break
    }
    const slot = slotFor(reader, tag, child, binding)
    if (!slot.declared && readWildcardElement(reader, tag, child, binding, members.values)) continue
    if (slot.uri === undefined && slot.declared && (hasMixedNamespaces ||= child.uri !== tag.uri))
      recordMixedNamespaces(reader, slot.position < position, child, previous)
    previous = child
    if (!slot.declared && binding.wrappedItems.has(child.local) && !binding.accepts(child, slot))
      (unwrappedItems ??= []).push(child)
    if (!slot.declared && binding.hasLists) {
      if (binding.isUnwrappedListName(child.local)) refuseWrapper(scanner, child)
      const mayWrap = child.uri === tag.uri && !binding.takesFreeText && !binding.accepts(child, slot)
      const key = mayWrap ? wrappedListKeyOf(reader, child, binding) : undefined
      if (key !== undefined) (wrappers ??= new Map()).set(key, child)
    }
    if (binding.takesFreeText && !binding.accepts(child, slot)) {
      text += reader.readInnerText(child)
      reader.penalty += UNDECLARED_PENALTY
      continue
    }
    if (slot.key === mixed?.slot.key) {
      const count = members.count(slot)
      text = withLineBreaks(withInlineTexts(scanner, text, inline), { before: count > 0, after: true })
      if (isTextItem(text, mixed.list, count)) members.add(slot, text)
      text = ''
      inline = undefined
    } else if (binding.takesFreeText) (inline ??= []).push({ tag: child, offset: text.length })
    // A hidden element is skipped, but it must still be well-formed.
    if (!slot.declared && binding.hidesElement(child.local)) reader.readInnerText(child)
    else readMember(reader, child, slot, members)
    position = Math.max(position, slot.position + 1)
  }

  // A suspected wrapper is an error only if the list got no items in the correct place.
  if (wrappers)
    for (const [key, wrapper] of wrappers)
      if (!Object.hasOwn(members.values, key)) throw unexpectedWrapperError(scanner, wrapper)
  if (unwrappedItems)
    for (const unwrappedItem of unwrappedItems) {
      const { key, wrapper } = binding.wrappedItems.get(unwrappedItem.local)!
      if (!Object.hasOwn(members.values, key)) throw missingWrapperError(scanner, unwrappedItem, wrapper)
    }
  const isOnlyText = !hasChildren && !hasAttributes && !holdsText && !binding.hidesText
  if (isOnlyText && (shape.kind !== 'object' || NOT_SPACE.test(text))) {
    reader.penalty += shape.kind === 'any' ? UNDECLARED_PENALTY : INVALID_PENALTY
    return text
  }
  const count = mixed ? members.count(mixed.slot) : 0
  if (binding.takesFreeText)
    text = withLineBreaks(withInlineTexts(scanner, text, inline), { before: count > 0 })
  if (mixed) {
    if (count > 0 ? isTextItem(text, mixed.list, count) : text !== '') members.add(mixed.slot, text)
  } else if (text !== '' || binding.text) readText(reader, tag, binding, members.values, text, hasChildren)
  const values = members.finish(binding)
  if (reader.isTryingBranches)
    reader.penalty += binding.required.filter((key) => !Object.hasOwn(values, key)).length * INVALID_PENALTY
  return values
}

/** Returns false if no property with `x-any` takes the element. */
function readWildcardElement(
  reader: ReaderBase,
  parent: StartTag,
  tag: StartTag,
  binding: Binding,
  values: Values,
): boolean {
  const field = binding.anyElements.find(({ property }) =>
    allowsNamespace(xmlHintsOf(property.shape).namespaces, tag.uri),
  )
  if (!field || binding.hidesElement(tag.local)) return false
  const { name } = field.property
  if (!Object.hasOwn(values, name)) setMember(values, name, [])
  ;(values[name] as string[]).push(reader.readFragment(tag, parent))
  return true
}

/**
 * Records that a property has taken an element, in a parent that mixes namespaces. Two elements may be competing for
 * one property if the element comes later than the schema's order says. The next item of a list also comes late, but
 * it has the same name as the element before it.
 */
function recordMixedNamespaces(
  reader: ReaderBase,
  isLate: boolean,
  tag: StartTag,
  previous: StartTag | undefined,
): void {
  const continues = previous?.local === tag.local && previous.uri === tag.uri
  if (isLate && !continues) reader.namespaces = 'may collide'
  else if (reader.namespaces === 'agree') reader.namespaces = 'differ'
}

function slotFor(reader: ReaderBase, parent: StartTag, tag: StartTag, binding: Binding): Slot {
  const { local, uri } = tag
  const slot = binding.element(local, uri)
  if (uri === parent.uri || !slot.declared || slot.uri !== undefined) return slot
  const isShadowed = reader.shadowed?.has(tag.start) && binding.element(local, parent.uri) === slot
  return isShadowed || isExtension(reader, tag, slot) ? binding.undeclaredSlot(local, uri) : slot
}

/**
 * Whether this is an empty element of another namespace that has only attributes, such as `atom:link`. It has no
 * value for a scalar property.
 */
function isExtension({ scanner }: ReaderBase, tag: StartTag, { elementShape: each }: Slot): boolean {
  const isEmpty = tag.selfClosing || scanner.text.startsWith('</', tag.end)
  const hasUnprefixedAttribute = tag.attributes.some(({ uri }) => uri === '')
  return tag.uri !== '' && isEmpty && hasUnprefixedAttribute && holdsScalars(each)
}

function readMember(reader: ReaderBase, tag: StartTag, slot: Slot, members: MemberCollector): void {
  const penalty = reader.penalty
  const shape = shapeAt(slot, members.count(slot))
  const value = reader.element(tag, shape)
  if (slot.list === 'yes' && reader.penalty > penalty && isWrapperOfItems(reader, tag, shape))
    throw unexpectedWrapperError(reader.scanner, tag)
  if (isForbiddenKey(slot.key, value)) throw forbiddenKeyError(slot.key, reader.scanner.place(tag.start))
  if (!members.add(slot, value)) reader.penalty += INVALID_PENALTY
  if (!slot.declared && slot.propertyShape === anyShape) reader.penalty += UNDECLARED_PENALTY
}

/**
 * A shortcut that reads text-only elements as long as they come in the schema's order, from the position `start`.
 * Returns the position after the last one.
 */
function readLeaves(
  reader: ReaderBase,
  parent: StartTag,
  { leaves }: Binding,
  values: Values,
  start: number,
): number {
  const { scanner } = reader
  for (let position = start; ; position++) {
    const leaf = position < leaves.length ? leaves[position] : undefined
    const text =
      leaf && (leaf.uri === undefined || leaf.uri === parent.scope.defaultUri)
        ? scanner.readLeaf(leaf.local)
        : undefined
    if (text === undefined) return position
    const value = reader.convertText(text, leaf!.shape, scanner.leafStart, parent.scope)
    if (value !== undefined) setMember(values, leaf!.key, value)
  }
}

/** Returns true if any attribute is data. A hint such as `xsi:schemaLocation` is not. */
function readAttributes(
  reader: ReaderBase,
  tag: StartTag,
  binding: Binding,
  members: Values,
  keepsType: boolean,
): boolean {
  let found = false
  for (const attribute of unprefixedFirst(tag.attributes)) {
    const { name, local, uri, value, start } = attribute
    const field = binding.attribute(local, uri)
    const property = field?.property
    if (keepsType && uri === XSI_NAMESPACE && local === 'type') members['@xsi:type'] = value
    if (!property && (uri === XSI_NAMESPACE || binding.hidesAttribute(local))) continue
    found = true
    if (field && property && !Object.hasOwn(members, property.name)) {
      if (property.name === '__proto__') throw forbiddenKeyError(property.name, reader.scanner.place(start))
      const typed =
        field.isXsiType && !holdsQNames(property.shape)
          ? reader.typeName(tag, attribute, property.shape)
          : reader.convertFieldText(value, field, start, tag.scope)
      if (typed !== undefined) members[property.name] = typed
    } else if (!reader.addWildcardAttribute(attribute, binding.anyAttributes, members)) {
      const key = `@${decodeXmlName(local)}`
      members[binding.undeclaredKey(Object.hasOwn(members, key) ? `@${name}` : key, uri)] = value
      reader.penalty += UNDECLARED_PENALTY
    }
  }
  return found
}

function readText(
  reader: ReaderBase,
  tag: StartTag,
  binding: Binding,
  members: Values,
  text: string,
  hasChildren: boolean,
): void {
  const blank = !NOT_SPACE.test(text)
  const property = binding.text?.property
  if (!property) {
    if (binding.hidesText || (blank && (hasChildren || text.includes('\n')))) return
    members[binding.undeclaredKey('#text', '')] = text
    reader.penalty += UNDECLARED_PENALTY
    return
  }
  const content = blank && hasChildren && text.includes('\n') ? '' : text
  const value =
    content === '' && !property.required
      ? undefined
      : reader.convertFieldText(content, binding.text, tag.start, tag.scope)
  if (value !== undefined && property.name !== '__proto__') members[property.name] = value
}
