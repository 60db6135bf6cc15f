import type { RowSplitter } from '@fastify-conneg/model/internal/reading'

/** The opening and closing delimiters of the markup that may contain a `>`. */
const SECTIONS = new Map([
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
])
const OPENERS = [...SECTIONS.keys()]

/**
 * Splits a stream of XML after the root's start tag and after each child of the root. It does not check that the XML
 * is well-formed, because the reader does so later.
 */
export function elementSplitter(): RowSplitter {
  let depth = 0
  let state: 'text' | 'opening' | 'tag' | 'section' = 'text'
  /** The first characters of the current markup. */
  let opening = ''
  /** The delimiter that ends the current section, or the current attribute value inside a tag. */
  let closer = ''
  /** The last characters of the current markup. */
  let tail = ''

  /** Returns true if this tag ends a row. */
  function endTag(): boolean {
    state = 'text'
    if (opening.startsWith('<!')) return false
    if (opening === '</') return --depth === 1
    return tail === '/' ? depth === 1 : ++depth === 1
  }

  return (text) => {
    const ends = []
    for (let at = 0; at < text.length; at++) {
      if (state === 'text') {
        if ((at = text.indexOf('<', at)) < 0) break
        state = 'opening'
        opening = '<'
        closer = tail = ''
        continue
      }
      const character = text[at]!
      if (state === 'opening') {
        opening += character
        const mayBeSection =
          (opening[1] === '!' || opening[1] === '?') && OPENERS.some((each) => each.startsWith(opening))
        closer = (mayBeSection && SECTIONS.get(opening)) || ''
        state = closer ? 'section' : mayBeSection ? 'opening' : 'tag'
      } else if (state === 'section') {
        tail = (tail + character).slice(-closer.length)
        if (tail === closer) state = 'text'
      } else if (closer) {
        if (character === closer) closer = ''
      } else if (character === '>') {
        if (endTag()) ends.push(at + 1)
      } else if ((tail = character) === '"' || character === "'") closer = character
    }
    return ends
  }
}
