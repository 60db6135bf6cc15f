import type { Shape } from '@fastify-conneg/model'
import { forbiddenKey, isForbidden } from '@fastify-conneg/model/converting'
import {
  anyShape,
  decodeName,
  hintsOf,
  quote,
  setMember,
  variantsOf,
  XSI_NAMESPACE,
  type Variant,
} from '@fastify-conneg/model/internal'
import { bindingOf, shapeAt, type Binding, type Slot } from './bindings.js'
import { holdsQNames } from './datatypes/simple-type.js'
import { costWith } from './groups.js'
import { isTextItem, withInlineWords, type Inline } from './inline.js'
import { holdsScalars } from './mapping.js'
import { Members } from './members.js'
import { unprefixedFirst, type StartTag } from './tag-names.js'
import { NOT_SPACE } from './values.js'
import { UNDECLARED, WRONG, type Walk } from './walk.js'
import { takesNamespace } from './wildcards.js'
import { withLineBreaks } from './words.js'
import { holdsItems, listInside, missingWrapper, refuseWrapper, unmarkedWrapper } from './wrappers.js'

// The part of the generic reader that reads an element as an object.

type Values = Record<string, unknown>

/** Reads the root element as the only property of an object that has no node of its own. */
export function readAsProperty(walk: Walk, tag: StartTag, shape: Variant): Values | undefined {
  const binding = bindingOf(shape)
  const slot = binding.element(tag.local, tag.uri)
  if (!slot.declared) return undefined
  const members = new Members()
  readMember(walk, tag, slot, members)
  return members.finish(binding)
}

/**
 * Reads a nil element as an object if its schema maps `xsi:nil` to a property. Otherwise it returns `undefined`, and
 * the element means null. In that case it throws if a declared attribute would be lost.
 */
export function readNilObject(walk: Walk, tag: StartTag, shape: Shape): Values | undefined {
  const bindings = variantsOf(shape).map(bindingOf)
  const binding = bindings.find((each) => each.attribute('nil', XSI_NAMESPACE))
  if (binding) {
    const members = new Members()
    walk.make(costWith(binding.implied), tag)
    readAttributes(walk, tag, binding, members.values, false)
    return members.finish(binding)
  }
  const lost = tag.attributes.find(
    ({ local, uri }) =>
      uri !== XSI_NAMESPACE && bindings.some((each) => each.anyAttributes ?? each.attribute(local, uri)),
  )
  if (lost)
    walk.refuse(tag, `is nil, so its attribute ${quote(lost.name)} would be lost. Remove one of the two`)
  return undefined
}

/** Reads an element as an object. If the caller has already called `scanner.next`, `lookahead` holds the result. */
export function readObject(
  walk: Walk,
  tag: StartTag,
  shape: Variant,
  ahead?: { child: StartTag | undefined },
): unknown {
  const { scanner } = walk
  const binding = bindingOf(shape)
  const { mixed } = binding
  walk.make(costWith(binding.implied), tag)
  const members = new Members()
  const keepsType = shape.kind === 'any' && ahead?.child !== undefined
  const hasAttributes =
    tag.attributes.length > 0 && readAttributes(walk, tag, binding, members.values, keepsType)
  const holdsText = binding.text !== undefined || mixed !== undefined
  const expects = !holdsText && !tag.selfClosing && !walk.shutOut && walk.depth < walk.limits.depth
  let text = ''
  let inline: Inline[] | undefined
  let wrappers: Map<string, StartTag> | undefined
  let strays: StartTag[] | undefined
  let hasChildren = false
  let hasForeign = tag.uri !== tag.scope.defaultUri
  let previous: StartTag | undefined
  for (let position = 0; ; hasChildren = true) {
    if (expects) position = readLeaves(walk, tag, binding, members.values, position)
    const child = ahead && !hasChildren ? ahead.child : scanner.next(tag)
    text += scanner.characters
    if (!child) {
      hasChildren ||= position > 0
      break
    }
    const slot = slotFor(walk, tag, child, binding)
    if (!slot.declared && readAnyElement(walk, tag, child, binding, members.values)) continue
    if (slot.uri === undefined && slot.declared && (hasForeign ||= child.uri !== tag.uri))
      noteForeign(walk, slot.position < position, child, previous)
    previous = child
    if (!slot.declared && binding.wrappedItems.has(child.local) && !binding.hasPlaceFor(child, slot))
      (strays ??= []).push(child)
    if (!slot.declared && binding.hasLists) {
      if (binding.namesList(child.local)) refuseWrapper(scanner, child)
      const mayWrap = child.uri === tag.uri && !binding.takesWords && !binding.hasPlaceFor(child, slot)
      const key = mayWrap ? listInside(walk, child, binding) : undefined
      if (key !== undefined) (wrappers ??= new Map()).set(key, child)
    }
    if (binding.takesWords && !binding.hasPlaceFor(child, slot)) {
      text += walk.words(child)
      walk.misfit += UNDECLARED
      continue
    }
    if (slot.key === mixed?.slot.key) {
      const count = members.count(slot)
      text = withLineBreaks(withInlineWords(scanner, text, inline), { before: count > 0, after: true })
      if (isTextItem(text, mixed.list, count)) members.add(slot, text)
      text = ''
      inline = undefined
    } else if (binding.takesWords) (inline ??= []).push({ tag: child, offset: text.length })
    // A hidden element is skipped, but it must still be well-formed.
    if (!slot.declared && binding.hidesElement(child.local)) walk.words(child)
    else readMember(walk, child, slot, members)
    position = Math.max(position, slot.position + 1)
  }

  // A suspected wrapper is an error only if the list got no items in the correct place.
  if (wrappers)
    for (const [key, wrapper] of wrappers)
      if (!Object.hasOwn(members.values, key)) throw unmarkedWrapper(scanner, wrapper)
  if (strays)
    for (const stray of strays) {
      const { key, wrapper } = binding.wrappedItems.get(stray.local)!
      if (!Object.hasOwn(members.values, key)) throw missingWrapper(scanner, stray, wrapper)
    }
  const isOnlyText = !hasChildren && !hasAttributes && !holdsText && !binding.hidesText
  if (isOnlyText && (shape.kind !== 'object' || NOT_SPACE.test(text))) {
    walk.misfit += shape.kind === 'any' ? UNDECLARED : WRONG
    return text
  }
  const count = mixed ? members.count(mixed.slot) : 0
  if (binding.takesWords) text = withLineBreaks(withInlineWords(scanner, text, inline), { before: count > 0 })
  if (mixed) {
    if (count > 0 ? isTextItem(text, mixed.list, count) : text !== '') members.add(mixed.slot, text)
  } else if (text !== '' || binding.text) readText(walk, tag, binding, members.values, text, hasChildren)
  const values = members.finish(binding)
  if (walk.isTrying)
    walk.misfit += binding.required.filter((key) => !Object.hasOwn(values, key)).length * WRONG
  return values
}

/** Returns false if no property with `x-any` takes the element. */
function readAnyElement(
  walk: Walk,
  parent: StartTag,
  tag: StartTag,
  binding: Binding,
  values: Values,
): boolean {
  const field = binding.anyElements.find(({ property }) =>
    takesNamespace(hintsOf(property.shape).namespaces, tag.uri),
  )
  if (!field || binding.hidesElement(tag.local)) return false
  const { name } = field.property
  if (!Object.hasOwn(values, name)) setMember(values, name, [])
  ;(values[name] as string[]).push(walk.fragment(tag, parent))
  return true
}

/**
 * Records that a property has taken an element, in a parent that mixes namespaces. Two elements may be competing for
 * one property if the element comes later than the schema's order says. The next item of a list also comes late, but
 * it has the same name as the element before it.
 */
function noteForeign(walk: Walk, isLate: boolean, tag: StartTag, previous: StartTag | undefined): void {
  const continues = previous?.local === tag.local && previous.uri === tag.uri
  if (isLate && !continues) walk.namespaces = 'may collide'
  else if (walk.namespaces === 'agree') walk.namespaces = 'differ'
}

function slotFor(walk: Walk, parent: StartTag, tag: StartTag, binding: Binding): Slot {
  const { local, uri } = tag
  const slot = binding.element(local, uri)
  if (uri === parent.uri || !slot.declared || slot.uri !== undefined) return slot
  const hasRival = walk.shutOut?.has(tag.start) && binding.element(local, parent.uri) === slot
  return hasRival || isExtension(walk, tag, slot) ? binding.extra(local, uri) : slot
}

/**
 * Whether this is an empty element of another namespace that has only attributes, such as `atom:link`. It has no
 * value for a scalar property.
 */
function isExtension({ scanner }: Walk, tag: StartTag, { each }: Slot): boolean {
  const isEmpty = tag.selfClosing || scanner.text.startsWith('</', tag.end)
  const saysSomething = tag.attributes.some(({ uri }) => uri === '')
  return tag.uri !== '' && isEmpty && saysSomething && holdsScalars(each)
}

function readMember(walk: Walk, tag: StartTag, slot: Slot, members: Members): void {
  const misfit = walk.misfit
  const shape = shapeAt(slot, members.count(slot))
  const value = walk.element(tag, shape)
  if (slot.list === 'yes' && walk.misfit > misfit && holdsItems(walk, tag, shape))
    throw unmarkedWrapper(walk.scanner, tag)
  if (isForbidden(slot.key, value)) throw forbiddenKey(slot.key, walk.scanner.place(tag.start))
  if (!members.add(slot, value)) walk.misfit += WRONG
  if (!slot.declared && slot.whole === anyShape) walk.misfit += UNDECLARED
}

/**
 * A shortcut that reads text-only elements as long as they come in the schema's order, from the position `start`.
 * Returns the position after the last one.
 */
function readLeaves(
  walk: Walk,
  parent: StartTag,
  { leaves }: Binding,
  values: Values,
  start: number,
): number {
  const { scanner } = walk
  for (let position = start; ; position++) {
    const leaf = position < leaves.length ? leaves[position] : undefined
    const text =
      leaf && (leaf.uri === undefined || leaf.uri === parent.scope.defaultUri)
        ? scanner.leaf(leaf.local)
        : undefined
    if (text === undefined) return position
    const value = walk.typed(text, leaf!.shape, scanner.leafStart, parent.scope)
    if (value !== undefined) setMember(values, leaf!.key, value)
  }
}

/** Returns true if any attribute is data. A hint such as `xsi:schemaLocation` is not. */
function readAttributes(
  walk: Walk,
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
      if (property.name === '__proto__') throw forbiddenKey(property.name, walk.scanner.place(start))
      const typed =
        field.isType && !holdsQNames(property.shape)
          ? walk.typeName(tag, attribute, property.shape)
          : walk.simple(value, field, start, tag.scope)
      if (typed !== undefined) members[property.name] = typed
    } else if (!walk.anyAttribute(attribute, binding.anyAttributes, members)) {
      const key = `@${decodeName(local)}`
      members[binding.extraKey(Object.hasOwn(members, key) ? `@${name}` : key, uri)] = value
      walk.misfit += UNDECLARED
    }
  }
  return found
}

function readText(
  walk: Walk,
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
    members[binding.extraKey('#text', '')] = text
    walk.misfit += UNDECLARED
    return
  }
  const content = blank && hasChildren && text.includes('\n') ? '' : text
  const value =
    content === '' && !property.required
      ? undefined
      : walk.simple(content, binding.text, tag.start, tag.scope)
  if (value !== undefined && property.name !== '__proto__') members[property.name] = value
}
