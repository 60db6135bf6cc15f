// What makes a spreadsheet run a cell, after any apostrophes: those count too, so that taking one off is always right.
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/
const NUMBER = /^[-+]\d+(?:[.,]\d+)*$/
// Programs write this to keep a spreadsheet from dropping the zeros.
const TEXT_FORMULA = /^="([^"]*)"$/

/** Puts an apostrophe before a text that a spreadsheet would run. */
export function guardFormula(text: string): string {
  return FORMULA.test(text) && !(text.length < 400 && NUMBER.test(text)) ? `'${text}` : text
}

/** The text that a cell stands for. `isGuarded` says that an apostrophe before a formula is no part of it. */
export function textOf(cell: string, isGuarded: boolean): string {
  if (cell.startsWith('=')) return TEXT_FORMULA.exec(cell)?.[1] ?? cell
  return isGuarded && cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell
}
