import { NOT_SPACE } from '../../mapping/values.js'
import type { StartTag } from '../../parsing/tags.js'

// The text elements of XHTML, which feeds and descriptions often embed, and the most common ones of DocBook.
const BLOCK_ELEMENTS = new Set(
  'blockquote br dd div dl dt h1 h2 h3 h4 h5 h6 hr li ol p para pre table tbody td tfoot th thead tr ul'.split(
    ' ',
  ),
)
const INLINE_ELEMENTS = new Set(
  'a abbr b cite code del em emphasis font i img ins mark q s small span strong sub sup u'.split(' '),
)

/**
 * Marks where markup separates two words, until the whole text is known. XML forbids this character in a document.
 */
const BREAK_MARK = '\0'
const BREAK_MARKS = /\0+/g

/** Whether an element is known as text markup, such as `<b>`, and is therefore unlikely to be a field of a record. */
export function isMarkup({ local }: StartTag): boolean {
  return BLOCK_ELEMENTS.has(local.toLowerCase()) || INLINE_ELEMENTS.has(local.toLowerCase())
}

/**
 * Puts break marks around the text of a block element or an empty element. `withLineBreaks` must remove them later.
 */
export function withBreakMarks({ local }: StartTag, words: string): string {
  return words === '' || BLOCK_ELEMENTS.has(local.toLowerCase()) ? BREAK_MARK + words + BREAK_MARK : words
}

/**
 * Replaces break marks with a line break where only markup separates two words, and removes all other marks. In mixed
 * content, a list item `before` or `after` the text counts as a word.
 */
export function withLineBreaks(text: string, { before = false, after = false } = {}): string {
  if (!text.includes(BREAK_MARK)) return text
  const isWord = (character: string | undefined, atEnd: boolean) =>
    character === undefined ? atEnd : NOT_SPACE.test(character)
  return text.replace(BREAK_MARKS, (breaks, index: number) =>
    isWord(text[index - 1], before) && isWord(text[index + breaks.length], after) ? '\n' : '',
  )
}

/** Returns the indexes where a text's first word starts and where its last word ends. */
export function wordRangeOf(text: string): [first: number, last: number] {
  const spaced = text.replaceAll(BREAK_MARK, ' ')
  return [spaced.search(NOT_SPACE), spaced.trimEnd().length]
}
