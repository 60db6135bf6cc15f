import type { Row } from './grid.js'
import type { Label } from './labels.js'
import type { Ledger } from './ledger.js'
import type { Place, Signs } from './verdicts.js'

interface Setting {
  /** The columns in which the row has a number. */
  figures: readonly number[]
  /** The `numberColumns` that hold a percentage, or that the schema does not use. */
  asides: readonly number[]
  /** The `numberColumns` in which some record has an invalid cell, so that the column's sum is unknown. */
  unsummed: readonly number[]
  /** The number of records that the row is compared with. */
  others: number
  hasGap: boolean
  hasWords: boolean
  edge: Place['edge']
}

/**
 * The share by which a number may differ from the sum and still count as near.
 * The margin is wider in the first and the last row, where totals usually are.
 */
const [MARGIN, MARGIN_AT_EDGE] = [0.02, 0.1]

/** Rates how well a row's numbers match the totals of the records. The result is `proof` only if all of them match. */
export function arithmeticOf(
  row: Row,
  label: Label | undefined,
  ledger: Ledger,
  setting: Setting,
): Signs['arithmetic'] {
  const { figures, asides, unsummed, others, hasGap, hasWords, edge } = setting
  const reckoning = label ? label.reckoning : 1
  if (reckoning === undefined || figures.length === 0) return undefined
  const margin = edge ? MARGIN_AT_EDGE : MARGIN
  // A name that only contains a word such as "Total" is weak evidence, so its numbers must match without rounding.
  const fits = figures.map((index) => ledger.fit(row, index, reckoning, margin, label?.wording !== 'loose'))
  const exact = figures.filter((_, at) => fits[at] === 'exact')
  const digits = exact.reduce((count, index) => count + digitsIn(row.cells[index]!), 0)
  // A row of sums may hold the mean of a column whose sum is meaningless, such as a price.
  const isMean = (index: number) =>
    reckoning === 1 && others > 1 && ledger.fit(row, index, 'mean', 0) === 'exact'
  const agrees = (index: number, at: number) =>
    exact.includes(index) ||
    (unsummed.includes(index) && fits[at] !== undefined) ||
    isMean(index) ||
    (exact.length > 1 && asides.includes(index))
  const isAll = exact.length > 0 && figures.every(agrees)
  // A one-digit number often matches by chance. It counts only in the first or last row, or beside a subtotal's label.
  const isTelling = label?.wording === 'group' || (edge !== undefined && label?.wording !== 'loose')
  if (isAll && digits < 2 && !isTelling) return undefined
  if (others < 2) {
    if (isAll && (exact.length > 1 || hasGap)) return 'proof'
    return (isAll ? digits > 3 : exact.length > 1 && digits > 2) ? 'likely' : undefined
  }
  if (isAll && (digits > 2 || !hasWords || (digits > 1 && others > 2 && !hasGap))) return 'proof'
  if ((digits > 1 && reckoning !== 'mean') || fits.every((fit) => fit === 'exact' || fit === 'near'))
    return 'likely'
  return edge && fits.every(Boolean) && others * figures.length > 2 ? 'hint' : undefined
}

function digitsIn(figure: string): number {
  return figure.replace(/[.,]00?(?!\d)|\D/g, '').replace(/^0+/, '').length
}
