const AT_POSITION = /^(.*?)(?: in JSON)? at position (\d+)/
const WITH_EXCERPT = /^(Unexpected token '[^]'), (\.\.\.)?"([^]*)"(?:\.\.\.)? is not valid JSON$/
/**
 * V8's message quotes this many characters before the bad token. It quotes all of a text that is at most four times as
 * long.
 */
const EXCERPT_LENGTH = 10

/**
 * Returns the cause and position of an error from `JSON.parse`. Some messages have only an excerpt and no position, so
 * the text is searched.
 */
export function locateSyntaxError(
  text: string,
  { message }: Error,
): { cause: string; index: number | undefined } {
  const [, stated, position] = AT_POSITION.exec(message) ?? []
  const [, token, isTruncated, excerpt = ''] = WITH_EXCERPT.exec(message) ?? []
  if (token === undefined) {
    const atEnd = message.startsWith('Unexpected end') ? text.length : undefined
    return { cause: stated ?? message, index: position === undefined ? atEnd : Number(position) }
  }
  const candidates = isTruncated
    ? [text.indexOf(excerpt) + EXCERPT_LENGTH]
    : [...Array(4 * EXCERPT_LENGTH + 1).keys()]
  const index = candidates.find((each) => failsWith(token, text.slice(0, each + 1)))
  return { cause: index === undefined ? message : token, index }
}

function failsWith(cause: string, text: string): boolean {
  try {
    JSON.parse(text)
    return false
  } catch (error) {
    return (error as Error).message.startsWith(cause)
  }
}
