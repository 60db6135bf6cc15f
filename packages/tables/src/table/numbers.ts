import { amountOf } from './amounts.js'
import { isDottedDate } from './dates.js'
import type { Evidence } from './evidence.js'
import type { Row } from './grid.js'
import { joinedItems } from './lists.js'
import type { Mark } from './locale.js'

/** Short enough to be exact, and without the three decimals that could be thousands. */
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

/** Whether an integer is in the short form that a spreadsheet shows, and saves, for one that is too long for its column. */
export function isCut(number: string): boolean {
  const [, fraction = '', letter, power] = SCIENTIFIC.exec(number) ?? []
  const exponent = Number(power)
  if (letter === undefined || fraction.length >= exponent) return false
  // JSON's own spelling has an exponent from 1e+21, and R writes 1e+05.
  return letter === 'e' ? exponent >= 11 && exponent < 21 : exponent >= (fraction ? 6 : 11)
}

/** Gives a function that respells a column's numbers as JSON has them, and gives `undefined` for other text. */
export function numberSpeller(
  evidence: Evidence,
  index: number,
  isWhole: boolean,
): (text: string, row: Row) => string | undefined {
  const { sheet } = evidence
  const { delimiter } = sheet.grid
  const custom = sheet.rules.customs?.decimalMark
  const survey = evidence.of(decimalMark)
  // The joined list "1,2" shows nothing of the decimal mark.
  if (sheet.rules.joinLists === undefined || !joinedItems(evidence.headings[index]?.field?.shapes ?? []))
    survey.add(index)

  /** Programs write 1.234 as JSON does. Semicolons and dotted dates are signs of a locale, and a workbook has cells for numbers. */
  function mayBeJson(text: string): boolean {
    if (delimiter === undefined || delimiter === ';' || !IN_DOUBT.test(text)) return false
    return evidence.of(isDottedDate).shown(index).length === 0
  }

  /** The decimal mark for a text with one mark before three digits: 1,234 or 1.234. */
  function markFor(text: string): Mark | undefined {
    const shown = survey.shown(index, custom)
    if (shown.length === 1) return shown[0]
    if (shown.length === 0 && mayBeJson(text)) {
      // A locale with decimal commas has no commas between its cells, so there the file and the locale are at odds.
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
