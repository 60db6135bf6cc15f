import type { ArrayShape } from '@fastify-conneg/model'
import { anyShape, itemShape, quote } from '@fastify-conneg/model/internal'
import { namesOf, shapeForName } from './choices.js'
import { isTextItem } from './inline.js'
import type { StartTag } from './tag-names.js'
import { NOT_SPACE } from './values.js'
import { UNDECLARED, WRONG, type Walk } from './walk.js'
import { withLineBreaks } from './words.js'

/** Reads a list that has an element of its own: a wrapped list, a root, or a list inside a list. */
export function readList(walk: Walk, tag: StartTag, shape: ArrayShape): unknown[] {
  const { scanner } = walk
  const items: unknown[] = []
  const list = { local: tag.local, isMixed: false }
  for (;;) {
    const child = scanner.next(tag)
    if (scanner.characters !== '' && NOT_SPACE.test(scanner.characters)) {
      throw scanner.error(
        'FST_CONNEG_INVALID_VALUE',
        (place) => `The list ${quote(tag.name)} ${place} holds text. Put each item in an element.`,
        tag.start,
      )
    }
    if (!child) return items
    const item = itemShape(shape, items.length)
    if (!item) walk.misfit += WRONG
    const named = item ? (shapeForName(item, child, list) ?? walk.misnamed(child, namesOf(item))) : anyShape
    const value = walk.element(child, named)
    items.push(value === undefined ? '' : value)
  }
}

/** Reads a list of mixed content that has an element of its own. */
export function readMixedList(walk: Walk, tag: StartTag, shape: ArrayShape): unknown[] {
  const items: unknown[] = []
  const list = { local: tag.local, isMixed: true }
  for (let text = ''; ;) {
    const child = walk.scanner.next(tag)
    text += walk.scanner.characters
    const index = items.length + Number(isTextItem(text, shape, items.length))
    const named = child && shapeForName(itemShape(shape, index) ?? anyShape, child, list)
    if (child && !named) {
      text += walk.words(child)
      walk.misfit += UNDECLARED
      continue
    }
    text = withLineBreaks(text, { before: items.length > 0, after: child !== undefined })
    if (isTextItem(text, shape, items.length)) items.push(text)
    if (!child || !named) return items
    const value = walk.element(child, named)
    items.push(value === undefined ? '' : value)
    text = ''
  }
}
