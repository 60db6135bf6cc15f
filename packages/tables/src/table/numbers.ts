import { amountOf } from './amounts.js'
import { isDottedDate } from './dates.js'
import type { Evidence } from './evidence.js'
import type { Row } from './grid.js'
import { joinedItems } from './lists.js'
import type { Mark } from './locale.js'

/** A number that needs no analysis. It is short enough to be exact. It lacks the three decimals that could be thousands. */
export const CLEAN_NUMBER = /^-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?$/
export const IN_DOUBT = /^-?[1-9]\d{0,2}\.\d{3}$/
const SCIENTIFIC = /^-?\d(?:\.(\d+))?([eE])\+?(\d+)$/

export const CUT =
  'is a number whose last digits a spreadsheet has cut. Format the column as text, and enter the digits again'

function decimalMark(text: string): Mark | undefined {
  if (CLEAN_NUMBER.test(text)) return text.includes('.') ? '.' : undefined
  const amount = amountOf(text)
  if (!amount || (amount['.'] !== undefined && amount[','] !== undefined)) return undefined
  return amount['.'] === undefined ? ',' : '.'
}

/** Whether a spreadsheet has truncated an integer. It saves one that is too long for its column as `4.00638E+12`. */
export function isCut(number: string): boolean {
  const [, fraction = '', letter, power] = SCIENTIFIC.exec(number) ?? []
  const exponent = Number(power)
  if (letter === undefined || fraction.length >= exponent) return false
  // These lose nothing: JSON uses an exponent from 1e+21 on, and R writes 1e+05.
  return letter === 'e' ? exponent >= 11 && exponent < 21 : exponent >= (fraction ? 6 : 11)
}

/** Returns a function that normalizes a column's numbers to JSON syntax. That function returns `undefined` for other text. */
export function numberSpeller(
  evidence: Evidence,
  index: number,
  isWhole: boolean,
): (text: string, row: Row) => string | undefined {
  const { sheet } = evidence
  const { delimiter } = sheet.grid
  const custom = sheet.rules.customs?.decimalMark
  const survey = evidence.of(decimalMark)
  // The joined list "1,2" says nothing about the decimal mark.
  if (sheet.rules.joinLists === undefined || !joinedItems(evidence.headings[index]?.field?.shapes ?? []))
    survey.add(index)

  /**
   * Whether `1.234` may come from a program that writes numbers as JSON does.
   * Semicolons and dotted dates suggest a locale instead. In a workbook, a program would have used a number cell.
   */
  function mayBeJson(text: string): boolean {
    if (delimiter === undefined || delimiter === ';' || !IN_DOUBT.test(text)) return false
    return evidence.of(isDottedDate).shown(index).length === 0
  }

  /** Decides the decimal mark for an ambiguous text such as 1,234 or 1.234. */
  function markFor(text: string): Mark | undefined {
    const shown = survey.shown(index, custom)
    if (shown.length === 1) return shown[0]
    if (shown.length === 0 && mayBeJson(text)) {
      // A locale with a decimal comma does not use commas as delimiters, so the file contradicts the locale.
      if (custom === ',' && delimiter === ',') return undefined
      if (custom === undefined) return isWhole && text.endsWith('.000') ? undefined : '.'
    }
    const presumed = shown.length > 0 ? shown : survey.presumed(custom)
    if (presumed.length === 1) return presumed[0]
    return isWhole ? (text.includes('.') ? ',' : '.') : undefined
  }

  return (text, row) => {
    const amount = amountOf(text)
    if (!amount) return undefined
    if (amount.currency) evidence.units.checkCurrency(amount.currency, row, index)
    const { '.': point, ',': comma } = amount
    if (point === undefined || comma === undefined || point === comma) {
      if (isWhole && isCut((point ?? comma)!)) throw sheet.refuse('cutNumber', row, index, CUT)
      return point ?? comma
    }
    const kind = [index, text.includes('.'), IN_DOUBT.test(text), text.endsWith('.000')].join()
    const mark = evidence.settle(kind, () => markFor(text))
    if (mark) return amount[mark]
    const [small, large] = point.includes('.') ? [point, comma] : [comma, point]
    throw sheet.refuse(
      'ambiguousNumber',
      row,
      index,
      `could be ${large} or ${small}, and no other number settles whether its mark is a decimal one. Write ${large} or ${small}0`,
      { readings: [large, small] },
    )
  }
}
