import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { acceptsDecimal } from '@fastify-conneg/model/internal/data'
import { dateKindOf } from '@fastify-conneg/model/internal/reading'
import { itemShape, variantsOf } from '@fastify-conneg/model/internal/schema'
import { typedScalarOf } from '../../datatypes/simple-type.js'
import { isOnlyNull, isTextBranch } from '../../mapping/names.js'
import { NOT_SPACE } from '../../mapping/values.js'
import type { Scanner } from '../../parsing/scanner.js'
import type { StartTag } from '../../parsing/tags.js'
import type { ReaderBase } from './reader-base.js'
import { isMarkup, withBreakMarks, withLineBreaks, wordRangeOf } from './text-markup.js'

// Reads elements that appear in the middle of a text, as in `<note>Call <b>now</b></note>`.

/** Whether a shape accepts any string, so that the text of a child element can become a part of the value. */
export function isFreeText(shape: Shape): boolean {
  const isFree = (each: Shape) =>
    each.kind === 'any' || (each.kind === 'scalar' && !each.values && each.types.join() === 'string')
  return (
    !dateKindOf(shape) &&
    !acceptsDecimal(shape) &&
    !typedScalarOf(shape) &&
    variantsOf(shape).some(isFree) &&
    variantsOf(shape).every((each) => isFree(each) || isOnlyNull(each))
  )
}

/**
 * Reads an element with children as one string, if it has text beside its children or if all children are markup.
 * Otherwise the element is a record: the function resets the scanner and returns `undefined`.
 */
export function readFreeText(reader: ReaderBase, tag: StartTag, first: StartTag): string | undefined {
  const { scanner } = reader
  const { characters } = scanner
  let text = characters
  let hasOwnText = NOT_SPACE.test(text)
  let isMarkedUp = true
  for (let child: StartTag | undefined = first; child;) {
    isMarkedUp &&= isMarkup(child)
    text += reader.readInnerText(child)
    child = scanner.next(tag)
    text += scanner.characters
    hasOwnText ||= NOT_SPACE.test(scanner.characters)
  }
  if (hasOwnText || isMarkedUp) return withLineBreaks(text)
  scanner.index = first.end
  scanner.characters = characters
  return undefined
}

/** A child element that a property has taken. `offset` is the length of the parent's text before it. */
export interface InlineElement {
  tag: StartTag
  offset: number
}

/** Inserts the text of each element that is in the middle of `text`. It restores the scanner's position. */
export function withInlineTexts(
  scanner: Scanner,
  text: string,
  elements: readonly InlineElement[] | undefined,
): string {
  if (!elements) return text
  const [first, last] = wordRangeOf(text)
  const { index } = scanner
  let whole = ''
  let done = 0
  for (const { tag, offset } of elements) {
    if (offset <= first || offset >= last) continue
    scanner.index = tag.end
    if (scanner.next(tag)) {
      const message = (place: string) =>
        `The element ${quote(tag.name)} ${place} holds others and stands in the middle of a text, which the schema does not declare as mixed content. Put it before or after the text.`
      throw scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
    }
    whole += text.slice(done, offset) + withBreakMarks(tag, scanner.characters)
    done = offset
  }
  scanner.index = index
  return whole + text.slice(done)
}

/** Whether a text in mixed content becomes a list item. An empty text does so only where a tuple expects a text. */
export function isTextItem(text: string, list: ArrayShape, index: number): boolean {
  return text !== '' || (index < list.tuple.length && isTextBranch(itemShape(list, index)!))
}
