import { readDate, type DateKind } from '../reading/date-values.js'
import { orderOf } from '../reading/dates.js'
import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'

/** Gives a function that respells a column's dates. The sheet's other dates can settle whether the day comes first. */
export function dateSpeller(
  sheet: Sheet,
  index: number,
  kind: DateKind,
): (text: string, row: Row) => string | Date {
  const orders = sheet.conventions(orderOf, index)
  return (text, row) => {
    const date = readDate(text, kind, sheet.context, orders)
    if (typeof date === 'string' || date instanceof Date) return date
    throw sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', row, index, date.doubt)
  }
}
