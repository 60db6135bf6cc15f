// Matches text that a spreadsheet would run as a formula, even after leading apostrophes. Such text is escaped too, so
// the reader can always remove exactly one apostrophe.
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/
const NUMBER = /^[-+]\d+(?:[.,]\d+)*$/
// Programs write `="007"` so that a spreadsheet keeps the leading zeros.
const TEXT_FORMULA = /^="([^"]*)"$/

/** Puts an apostrophe before text that a spreadsheet would run as a formula. */
export function escapeFormula(text: string): string {
  return FORMULA.test(text) && !(text.length < 400 && NUMBER.test(text)) ? `'${text}` : text
}

/** Unwraps `="text"`. With `unescapesFormulas`, it also removes the apostrophe before a formula. */
export function unescapeCell(cell: string, unescapesFormulas: boolean): string {
  if (cell.startsWith('=')) return TEXT_FORMULA.exec(cell)?.[1] ?? cell
  return unescapesFormulas && cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell
}
