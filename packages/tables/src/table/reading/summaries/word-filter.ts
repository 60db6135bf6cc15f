const POINT = 0x2e
const COLON = 0x3a

/** Appends a letter to a number that encodes up to three letters, ignoring case. */
const withLetter = (letters: number, code: number) => (letters << 5) | (code & 31)

/**
 * Creates a cheap pre-check for regular expressions that match words. It returns false only for a text that none of
 * them can match. A text passes if one of its words starts like a word of the patterns. It also passes if it starts
 * with a symbol, or has a colon, a non-ASCII character or a short abbreviation such as `no.`.
 */
export function createWordFilter(sources: readonly string[], maxLength: number): (text: string) => boolean {
  const wordStarts = new Uint8Array(1 << 15)
  for (const source of sources)
    for (const word of source.replace(/\\./g, ' ').match(/[a-z]{3,}/g) ?? [])
      wordStarts[[0, 1, 2].reduce((letters, at) => withLetter(letters, word.charCodeAt(at)), 0)] = 1

  return (text) => {
    const end = Math.min(text.length, maxLength)
    for (let at = 0, count = 0, letters = 0; at < end; at++) {
      const code = text.charCodeAt(at)
      const lowerCase = code | 0x20
      if (lowerCase >= 0x61 && lowerCase <= 0x7a) {
        if (++count <= 3) letters = withLetter(letters, code)
        if (count === 3 && wordStarts[letters] === 1) return true
        continue
      }
      const isLeadingSymbol = at === 0 && (code < 0x30 || code > 0x39)
      if (isLeadingSymbol || code > 0x7f || code === COLON || (code === POINT && count === 2)) return true
      count = letters = 0
    }
    return false
  }
}
