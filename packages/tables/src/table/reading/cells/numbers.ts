import type { Row } from '../../grid.js'
import { joinableItemShapes } from '../../joined-lists.js'
import type { DecimalMark } from '../../locale.js'
import { parseAmount } from './amounts.js'
import type { TableConventions } from './conventions.js'
import { isDottedDate } from './dates.js'

/** A number that needs no analysis. It is short enough to be exact. It lacks the three decimals that could be thousands. */
export const SIMPLE_NUMBER = /^-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?$/
export const AMBIGUOUS_NUMBER = /^-?[1-9]\d{0,2}\.\d{3}$/
const SCIENTIFIC = /^-?\d(?:\.(\d+))?([eE])\+?(\d+)$/

export const TRUNCATED_MESSAGE =
  'is a number whose last digits a spreadsheet has cut. Format the column as text, and enter the digits again'

function detectDecimalMark(text: string): DecimalMark | undefined {
  if (SIMPLE_NUMBER.test(text)) return text.includes('.') ? '.' : undefined
  const amount = parseAmount(text)
  if (!amount || (amount['.'] !== undefined && amount[','] !== undefined)) return undefined
  return amount['.'] === undefined ? ',' : '.'
}

/** Whether a spreadsheet has truncated an integer. It saves one that is too long for its column as `4.00638E+12`. */
export function isTruncated(number: string): boolean {
  const [, fraction = '', letter, power] = SCIENTIFIC.exec(number) ?? []
  const exponent = Number(power)
  if (letter === undefined || fraction.length >= exponent) return false
  // These lose nothing: JSON uses an exponent from 1e+21 on, and R writes 1e+05.
  return letter === 'e' ? exponent >= 11 && exponent < 21 : exponent >= (fraction ? 6 : 11)
}

/** Returns a function that normalizes a column's numbers to JSON syntax. That function returns `undefined` for other text. */
export function numberNormalizer(
  conventions: TableConventions,
  index: number,
  isInteger: boolean,
): (text: string, row: Row) => string | undefined {
  const { sheet } = conventions
  const { delimiter } = sheet.grid
  const localeMark = sheet.options.conventions?.decimalMark
  const scan = conventions.scanFor(detectDecimalMark)
  // The joined list "1,2" says nothing about the decimal mark.
  if (
    sheet.options.joinLists === undefined ||
    !joinableItemShapes(conventions.headerColumns[index]?.field?.shapes ?? [])
  )
    scan.addColumn(index)

  /**
   * Whether `1.234` may come from a program that writes numbers as JSON does.
   * Semicolons and dotted dates suggest a locale instead. In a workbook, a program would have used a number cell.
   */
  function mayBeJson(text: string): boolean {
    if (delimiter === undefined || delimiter === ';' || !AMBIGUOUS_NUMBER.test(text)) return false
    return conventions.scanFor(isDottedDate).found(index).length === 0
  }

  /** Decides the decimal mark for an ambiguous text such as 1,234 or 1.234. */
  function markFor(text: string): DecimalMark | undefined {
    const found = scan.found(index, localeMark)
    if (found.length === 1) return found[0]
    if (found.length === 0 && mayBeJson(text)) {
      // A locale with a decimal comma does not use commas as delimiters, so the file contradicts the locale.
      if (localeMark === ',' && delimiter === ',') return undefined
      if (localeMark === undefined) return isInteger && text.endsWith('.000') ? undefined : '.'
    }
    const candidates = found.length > 0 ? found : scan.fallback(localeMark)
    if (candidates.length === 1) return candidates[0]
    return isInteger ? (text.includes('.') ? ',' : '.') : undefined
  }

  return (text, row) => {
    const amount = parseAmount(text)
    if (!amount) return undefined
    if (amount.currency) conventions.units.checkCurrency(amount.currency, row, index)
    const { '.': point, ',': comma } = amount
    if (point === undefined || comma === undefined || point === comma) {
      if (isInteger && isTruncated((point ?? comma)!))
        throw sheet.cellError('cutNumber', row, index, TRUNCATED_MESSAGE)
      return point ?? comma
    }
    const kind = [index, text.includes('.'), AMBIGUOUS_NUMBER.test(text), text.endsWith('.000')].join()
    const mark = conventions.resolve(kind, () => markFor(text))
    if (mark) return amount[mark]
    const [small, large] = point.includes('.') ? [point, comma] : [comma, point]
    throw sheet.cellError(
      'ambiguousNumber',
      row,
      index,
      `could be ${large} or ${small}, and no other number settles whether its mark is a decimal one. Write ${large} or ${small}0`,
      { readings: [large, small] },
    )
  }
}
