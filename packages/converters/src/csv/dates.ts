import { orderOf, respellDate, type DateFormat } from '../reading/dates.js'
import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'

/** Gives a function that respells a column's dates. The sheet's other dates can settle whether the day comes first. */
export function dateSpeller(
  sheet: Sheet,
  index: number,
  format: DateFormat,
): (text: string, row: Row) => string {
  const orders = sheet.conventions(orderOf, index)
  return (text, row) => {
    const date = respellDate(text, format, orders)
    if (typeof date === 'string') return date
    throw sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', row, index, date.doubt)
  }
}
