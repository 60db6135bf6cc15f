import type { Row } from './grid.js'
import type { Label } from './labels.js'
import type { Ledger } from './ledger.js'
import type { Place, Signs } from './verdicts.js'

interface Setting {
  /** The columns in which the row has a figure. */
  figures: readonly number[]
  /** How many records it is compared with. */
  others: number
  hasGap: boolean
  hasWords: boolean
  edge: Place['edge']
}

/** How far a row's figures are what the records come to. The more digits and rows agree, the less it can be chance. */
export function arithmeticOf(
  row: Row,
  label: Label | undefined,
  ledger: Ledger,
  setting: Setting,
): Signs['arithmetic'] {
  const { figures, others, hasGap, hasWords, edge } = setting
  const reckoning = label ? label.reckoning : 1
  if (reckoning === undefined || figures.length === 0) return undefined
  const fits = figures.map((index) => ledger.fit(row, index, reckoning))
  const exact = figures.filter((_, at) => fits[at] === 'exact')
  const digits = exact.reduce((count, index) => count + digitsIn(row.cells[index]!), 0)
  const isAll = exact.length === figures.length
  // One digit often agrees by chance, so it counts only in the place of a total, or under a subtotal's label.
  const isTelling = label?.wording === 'group' || (edge !== undefined && label?.wording !== 'loose')
  if (isAll && digits < 2 && !isTelling) return undefined
  if (others < 2) {
    if (exact.length > 1 ? isAll || digits > 2 : isAll && hasGap) return 'proof'
    return isAll && digits > 3 ? 'likely' : undefined
  }
  if (digits > 2 || (isAll && !hasWords)) return 'proof'
  if (digits > 1 || fits.every((fit) => fit === 'exact' || fit === 'near')) return 'likely'
  return edge && fits.every(Boolean) && others * figures.length > 2 ? 'hint' : undefined
}

function digitsIn(figure: string): number {
  return figure.replace(/[.,]00?(?!\d)|\D/g, '').replace(/^0+/, '').length
}
