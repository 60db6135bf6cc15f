import type { ArrayShape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { anyShape, itemShape } from '@fastify-conneg/model/internal/schema'
import { NOT_SPACE } from '../../mapping/values.js'
import type { StartTag } from '../../parsing/tags.js'
import { requiredNamesOf, shapeForName } from '../branch-selection.js'
import { isTextItem } from './inline-elements.js'
import { INVALID_PENALTY, UNDECLARED_PENALTY, type ReaderBase } from './reader-base.js'
import { withLineBreaks } from './text-markup.js'

/** Reads a list that has an element of its own: a wrapped list, a root, or a list inside a list. */
export function readList(reader: ReaderBase, tag: StartTag, shape: ArrayShape): unknown[] {
  const { scanner } = reader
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
    if (!item) reader.penalty += INVALID_PENALTY
    const named = item
      ? (shapeForName(item, child, list) ?? reader.refuseName(child, requiredNamesOf(item)))
      : anyShape
    const value = reader.element(child, named)
    items.push(value === undefined ? '' : value)
  }
}

/** Reads a list of mixed content that has an element of its own. */
export function readMixedList(reader: ReaderBase, tag: StartTag, shape: ArrayShape): unknown[] {
  const items: unknown[] = []
  const list = { local: tag.local, isMixed: true }
  for (let text = ''; ;) {
    const child = reader.scanner.next(tag)
    text += reader.scanner.characters
    const index = items.length + Number(isTextItem(text, shape, items.length))
    const named = child && shapeForName(itemShape(shape, index) ?? anyShape, child, list)
    if (child && !named) {
      text += reader.readInnerText(child)
      reader.penalty += UNDECLARED_PENALTY
      continue
    }
    text = withLineBreaks(text, { before: items.length > 0, after: child !== undefined })
    if (isTextItem(text, shape, items.length)) items.push(text)
    if (!child || !named) return items
    const value = reader.element(child, named)
    items.push(value === undefined ? '' : value)
    text = ''
  }
}
