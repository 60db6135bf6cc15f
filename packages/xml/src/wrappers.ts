import type { Shape } from '@fastify-conneg/model'
import { quote, variantsOf } from '@fastify-conneg/model/internal'
import { bindingOf, type Binding } from './bindings.js'
import { isProse } from './inline.js'
import type { Scanner } from './scanner.js'
import type { StartTag } from './tag-names.js'
import { NOT_SPACE } from './values.js'
import type { Walk } from './walk.js'
import { isMarkup } from './words.js'

export function unmarkedWrapper(scanner: Scanner, tag: StartTag): Error {
  const message = (place: string) =>
    `The element ${quote(tag.name)} ${place} wraps the items of a list that the schema does not mark as "wrapped". Send the items without it, or give the list xml: { wrapped: true }.`
  return scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
}

export function missingWrapper(scanner: Scanner, tag: StartTag, wrapper: string): Error {
  const message = (place: string) =>
    `The element ${quote(tag.name)} ${place} is an item of a "wrapped" list, but has no wrapper. Put the items in <${wrapper}>.`
  return scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
}

/** Throws if an element that has a list's name holds others. It leaves the scanner where it was. */
export function refuseWrapper(scanner: Scanner, tag: StartTag): void {
  if (scanner.next(tag)) throw unmarkedWrapper(scanner, tag)
  scanner.index = tag.end
}

/** The key of the list whose items are all that an undeclared element holds. It leaves the scanner where it was. */
export function listInside(walk: Walk, tag: StartTag, parent: Binding): string | undefined {
  const { scanner } = walk
  let key: string | undefined
  for (let child; (child = scanner.next(tag)); walk.words(child, walk.depth + 2)) {
    const slot = parent.element(child.local, child.uri)
    const isItem = slot.declared && slot.list === 'yes' && slot.key === (key ?? slot.key)
    key = isItem && !NOT_SPACE.test(scanner.characters) ? slot.key : undefined
    if (key === undefined) break
  }
  scanner.index = tag.end
  return key
}

/**
 * Whether an element that has been read as one item holds the items instead: it has nothing that an item has,
 * and its children, all of one name, do. It leaves the scanner where it was.
 */
export function holdsItems(walk: Walk, tag: StartTag, item: Shape): boolean {
  const { scanner } = walk
  const variants = variantsOf(item)
  if (variants.some(({ kind }) => kind === 'any' || kind === 'array')) return false
  const bindings = variants.filter(({ kind }) => kind === 'object').map(bindingOf)
  const { index } = scanner
  scanner.index = tag.end
  const children = strangeChildren(walk, tag, bindings)
  scanner.index = index
  if (!children || children.count === 0) return false
  // One element alone in a text is more likely its markup.
  if (children.count === 1 && children.isMarkup && isProse(item)) return false
  return (
    bindings.length === 0 || children.likeItems || (children.count > 1 && bindings.some(({ text }) => text))
  )
}

/** It stops ahead of anything that an item declares, so that no part of a document is looked at again for each list around it. */
function strangeChildren(
  walk: Walk,
  parent: StartTag,
  bindings: readonly Binding[],
): { count: number; likeItems: boolean; isMarkup: boolean } | undefined {
  const { scanner } = walk
  const declares = ({ local, uri }: StartTag) => bindings.some((each) => each.element(local, uri).declared)
  const hasOwnAttribute = ({ attributes }: StartTag) =>
    attributes.some(({ local, uri }) => bindings.some((each) => each.attribute(local, uri)))
  if (hasOwnAttribute(parent)) return undefined
  const found = { count: 0, likeItems: false, isMarkup: false }
  for (let name: string | undefined; ; found.count++) {
    const child = scanner.next(parent)
    if (NOT_SPACE.test(scanner.characters)) return undefined
    if (!child) return found
    if (child.local !== (name ??= child.local) || bindings.some((each) => each.hasPlaceFor(child)))
      return undefined
    found.isMarkup = isMarkup(child)
    found.likeItems ||= hasOwnAttribute(child)
    for (let inner; (inner = scanner.next(child)); walk.words(inner)) found.likeItems ||= declares(inner)
  }
}
