import { dateOrderOf, readDate, type DateKind } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../../grid.js'
import type { TableConventions } from './conventions.js'

const DOTTED = /^\s*(?:[A-Za-z]{3,9}\.?,? )?\d\d?\. ?\d\d?\. ?\d\d/

const ISO_START = /^\d{4}-\d\d-\d\d/

/** Whether a date is written as in `14.03.2025`. That shows a person's locale, since programs write ISO dates. */
export function isDottedDate(text: string): true | undefined {
  return DOTTED.test(text) || undefined
}

/** Returns a function that normalizes a column's dates. The table's other dates can decide whether the day comes first. */
export function dateNormalizer(
  conventions: TableConventions,
  index: number,
  kind: DateKind,
): (text: string, row: Row) => string | Date {
  const { sheet } = conventions
  const scan = conventions.scanFor(dateOrderOf)
  scan.addColumn(index)
  conventions.scanFor(isDottedDate).addColumn(index)
  function orderFor(isDotted: boolean) {
    const found = scan.found(index)
    // No locale puts the month first between dots.
    if (isDotted && found.length === 0) return 'day first'
    const orders = found.length > 0 ? found : scan.fallback(sheet.options.conventions?.dateOrder)
    return orders.length === 1 ? orders[0] : undefined
  }
  return (text, row) => {
    const translated = sheet.options.conventions?.translateDate(text) ?? text
    const date = readDate(translated, kind, sheet.context, () => {
      const isDotted = DOTTED.test(text)
      const order = conventions.resolve(`${index},${isDotted}`, () => orderFor(isDotted))
      return order ? [order] : ['day first', 'month first']
    })
    if (typeof date === 'string' || date instanceof Date)
      return date === translated && !ISO_START.test(date) ? text : date
    throw sheet.cellError('ambiguousDate', row, index, date.explanation, { unclear: date.unclear })
  }
}
