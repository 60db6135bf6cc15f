import type { Row } from '../../grid.js'
import type { ColumnTotals } from './column-totals.js'
import type { Label } from './labels.js'
import type { RowFeatures, RowPosition } from './verdicts.js'

interface RowContext {
  /** The columns in which the row has a number. */
  numberColumns: readonly number[]
  /** The `numberColumns` that hold a percentage, or that the schema does not use. */
  optionalColumns: readonly number[]
  /** The `numberColumns` in which some record has an invalid cell, so that the column's sum is unknown. */
  unsummedColumns: readonly number[]
  /** The number of records that the row is compared with. */
  recordCount: number
  hasGap: boolean
  hasWords: boolean
  edge: RowPosition['edge']
}

/**
 * The share by which a number may differ from the sum and still count as near.
 * The margin is wider in the first and the last row, where totals usually are.
 */
const [MARGIN, MARGIN_AT_EDGE] = [0.02, 0.1]

/** Rates how well a row's numbers match the totals of the records. The result is `proof` only if all of them match. */
export function rateArithmetic(
  row: Row,
  label: Label | undefined,
  totals: ColumnTotals,
  context: RowContext,
): RowFeatures['arithmetic'] {
  const { numberColumns, optionalColumns, unsummedColumns, recordCount, hasGap, hasWords, edge } = context
  const aggregate = label ? label.aggregate : 1
  if (aggregate === undefined || numberColumns.length === 0) return undefined
  const margin = edge ? MARGIN_AT_EDGE : MARGIN
  // A name that only contains a word such as "Total" is weak evidence, so its numbers must match without rounding.
  const matches = numberColumns.map((index) =>
    totals.compare(row, index, aggregate, margin, label?.kind !== 'loose'),
  )
  const exact = numberColumns.filter((_, at) => matches[at] === 'exact')
  const digits = exact.reduce((count, index) => count + countSignificantDigits(row.cells[index]!), 0)
  // A row of sums may hold the mean of a column whose sum is meaningless, such as a price.
  const isMean = (index: number) =>
    aggregate === 1 && recordCount > 1 && totals.compare(row, index, 'mean', 0) === 'exact'
  const agrees = (index: number, at: number) =>
    exact.includes(index) ||
    (unsummedColumns.includes(index) && matches[at] !== undefined) ||
    isMean(index) ||
    (exact.length > 1 && optionalColumns.includes(index))
  const allMatch = exact.length > 0 && numberColumns.every(agrees)
  // A one-digit number often matches by chance. It counts only in the first or last row, or beside a subtotal's label.
  const isLikelyPlace = label?.kind === 'group' || (edge !== undefined && label?.kind !== 'loose')
  if (allMatch && digits < 2 && !isLikelyPlace) return undefined
  if (recordCount < 2) {
    if (allMatch && (exact.length > 1 || hasGap)) return 'proof'
    return (allMatch ? digits > 3 : exact.length > 1 && digits > 2) ? 'likely' : undefined
  }
  if (allMatch && (digits > 2 || !hasWords || (digits > 1 && recordCount > 2 && !hasGap))) return 'proof'
  if ((digits > 1 && aggregate !== 'mean') || matches.every((match) => match === 'exact' || match === 'near'))
    return 'likely'
  return edge && matches.every(Boolean) && recordCount * numberColumns.length > 2 ? 'hint' : undefined
}

function countSignificantDigits(number: string): number {
  return number.replace(/[.,]00?(?!\d)|\D/g, '').replace(/^0+/, '').length
}
