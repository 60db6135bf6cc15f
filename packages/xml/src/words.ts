import type { StartTag } from './tag-names.js'
import { NOT_SPACE } from './values.js'

// XHTML's elements for text, which feeds and descriptions embed, and DocBook's commonest.
const BLOCKS = new Set(
  'blockquote br dd div dl dt h1 h2 h3 h4 h5 h6 hr li ol p para pre table tbody td tfoot th thead tr ul'.split(
    ' ',
  ),
)
const PHRASES = new Set(
  'a abbr b cite code del em emphasis font i img ins mark q s small span strong sub sup u'.split(' '),
)

/** Stands where markup has parted two words, until the whole text is known. No document can hold it. */
const BREAK = '\0'
const BREAKS = /\0+/g

/** Whether an element is known to mark text up, as opposed to being a field of a record. */
export function isMarkup({ local }: StartTag): boolean {
  return BLOCKS.has(local.toLowerCase()) || PHRASES.has(local.toLowerCase())
}

/** An element's words as a part of the text around it, which must go through `withLineBreaks`. */
export function amidText({ local }: StartTag, words: string): string {
  return words === '' || BLOCKS.has(local.toLowerCase()) ? BREAK + words + BREAK : words
}

/** Puts a line break where markup alone parts two words. In mixed content, an item `before` or `after` the text counts as one. */
export function withLineBreaks(text: string, { before = false, after = false } = {}): string {
  if (!text.includes(BREAK)) return text
  const isWord = (character: string | undefined, atEnd: boolean) =>
    character === undefined ? atEnd : NOT_SPACE.test(character)
  return text.replace(BREAKS, (breaks, index: number) =>
    isWord(text[index - 1], before) && isWord(text[index + breaks.length], after) ? '\n' : '',
  )
}

/** Where a text's first word starts and its last one ends. */
export function extentOf(text: string): [first: number, last: number] {
  const spaced = text.replaceAll(BREAK, ' ')
  return [spaced.search(NOT_SPACE), spaced.trimEnd().length]
}
