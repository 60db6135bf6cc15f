import type { Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import { NOT_SPACE } from '../../mapping/values.js'
import type { Scanner } from '../../parsing/scanner.js'
import type { StartTag } from '../../parsing/tags.js'
import { bindingOf, type Binding } from '../bindings.js'
import { isFreeText } from './inline-elements.js'
import type { ReaderBase } from './reader-base.js'
import { isMarkup } from './text-markup.js'

// Detects two common mistakes in a body: a wrapper element around the items of an unwrapped list, and a missing
// wrapper. Without these checks, the list would silently be read as empty or wrong.

export function unexpectedWrapperError(scanner: Scanner, tag: StartTag): Error {
  const message = (place: string) =>
    `The element ${quote(tag.name)} ${place} wraps the items of a list that the schema does not mark as "wrapped". Send the items without it, or give the list xml: { wrapped: true }.`
  return scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
}

export function missingWrapperError(scanner: Scanner, tag: StartTag, wrapper: string): Error {
  const message = (place: string) =>
    `The element ${quote(tag.name)} ${place} is an item of a "wrapped" list, but has no wrapper. Put the items in <${wrapper}>.`
  return scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
}

/** Throws if an element with the name of an unwrapped list has children. It restores the scanner's position. */
export function refuseWrapper(scanner: Scanner, tag: StartTag): void {
  if (scanner.next(tag)) throw unexpectedWrapperError(scanner, tag)
  scanner.index = tag.end
}

/**
 * If an undeclared element contains only items of one list, returns that list's key. It restores the scanner's
 * position.
 */
export function wrappedListKeyOf(reader: ReaderBase, tag: StartTag, parent: Binding): string | undefined {
  const { scanner } = reader
  let key: string | undefined
  for (let child; (child = scanner.next(tag)); reader.readInnerText(child, reader.depth + 2)) {
    const slot = parent.element(child.local, child.uri)
    const isItem = slot.declared && slot.list === 'yes' && slot.key === (key ?? slot.key)
    key = isItem && !NOT_SPACE.test(scanner.characters) ? slot.key : undefined
    if (key === undefined) break
  }
  scanner.index = tag.end
  return key
}

/**
 * Whether an element that was read as one item is really a wrapper around the items. A wrapper has none of an item's
 * nodes, and its children all have the same name and look like items. It restores the scanner's position.
 */
export function isWrapperOfItems(reader: ReaderBase, tag: StartTag, item: Shape): boolean {
  const { scanner } = reader
  const variants = variantsOf(item)
  if (variants.some(({ kind }) => kind === 'any' || kind === 'array')) return false
  const bindings = variants.filter(({ kind }) => kind === 'object').map(bindingOf)
  const { index } = scanner
  scanner.index = tag.end
  const children = describeUndeclaredChildren(reader, tag, bindings)
  scanner.index = index
  if (!children || children.count === 0) return false
  // A single markup element in free text is more likely to be formatting than an item.
  if (children.count === 1 && children.isMarkup && isFreeText(item)) return false
  return (
    bindings.length === 0 || children.likeItems || (children.count > 1 && bindings.some(({ text }) => text))
  )
}

/**
 * Describes an element's children if they all have the same undeclared name. It stops at the first node that an item
 * declares, so that nested lists do not scan the same part of a document again and again.
 */
function describeUndeclaredChildren(
  reader: ReaderBase,
  parent: StartTag,
  bindings: readonly Binding[],
): { count: number; likeItems: boolean; isMarkup: boolean } | undefined {
  const { scanner } = reader
  const declares = ({ local, uri }: StartTag) => bindings.some((each) => each.element(local, uri).declared)
  const hasOwnAttribute = ({ attributes }: StartTag) =>
    attributes.some(({ local, uri }) => bindings.some((each) => each.attribute(local, uri)))
  if (hasOwnAttribute(parent)) return undefined
  const found = { count: 0, likeItems: false, isMarkup: false }
  for (let name: string | undefined; ; found.count++) {
    const child = scanner.next(parent)
    if (NOT_SPACE.test(scanner.characters)) return undefined
    if (!child) return found
    if (child.local !== (name ??= child.local) || bindings.some((each) => each.accepts(child)))
      return undefined
    found.isMarkup = isMarkup(child)
    found.likeItems ||= hasOwnAttribute(child)
    for (let inner; (inner = scanner.next(child)); reader.readInnerText(inner))
      found.likeItems ||= declares(inner)
  }
}
