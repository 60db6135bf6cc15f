import { isObject } from '@fastify-conneg/model/internal'
import type { Sheet } from './sheet.js'

const LABEL = /^(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal)\s*:?$/i

/** Refuses a last row that has gaps, the label "Total" and the sums of the rows above: it is hardly a record. */
export function refuseTotals(sheet: Sheet, records: readonly unknown[]): void {
  const row = sheet.rows.at(-1)
  const last = records.at(-1)
  if (!row || records.length < 3 || !isObject(last)) return
  const index = row.cells.findIndex(Boolean)
  if (!LABEL.test(row.cells[index]?.trim() ?? '')) return
  if (sheet.names.every((name, column) => name === '' || row.cells[column] !== undefined)) return

  const above = records.slice(0, -1).filter(isObject)
  const isSum = ([key, value]: [string, unknown]) => {
    if (typeof value !== 'number' || value === 0) return false
    const sum = above.reduce((total, record) => total + (Number(record[key]) || 0), 0)
    return Math.abs(sum - value) < 0.005
  }
  if (!Object.entries(last).some(isSum)) return
  const cause =
    'starts a row that adds up the rows above. Remove that row, or fill in all its cells if it is a record'
  throw sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', row, index, cause)
}
