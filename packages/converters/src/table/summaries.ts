import { amountOf } from './amounts.js'
import type { Row } from './grid.js'
import { Ledger } from './ledger.js'
import type { Sheet } from './sheet.js'
import { DASH, misfits, type Heading } from './slots.js'

const TOTAL = 'totals?|totale|totaal|totaux|totalt|sum|summe|summa|suma|somme|gesamt|insgesamt|ergebnis'
const SURELY_TOTAL =
  'grand total|sub-? ?totals?|sous-total|total général|total general|(?:zwischen|gesamt|end)summe|gesamtergebnis'
const BALANCE =
  /\b(?:balance|(?:anfangs|end|schluss)?saldo|solde|kontostand|(?:number|count) of|anzahl|nombre d)/i
/** A firm may be called so. */
const PLAIN_LABEL = new RegExp(`^(?:${TOTAL})$`, 'i')
const SURE_LABEL = new RegExp(`^(?:(?:${SURELY_TOTAL})$|(?:${TOTAL}|${SURELY_TOTAL}) ?:)`, 'i')
/** "Total March", but also "Total Energies". */
const LOOSE_LABEL = new RegExp(`(?:^|\\s)(?:${TOTAL}|${SURELY_TOTAL})(?:\\s|$)`, 'i')
/** How a spreadsheet labels a group's subtotal: "East Total". */
const GROUP_LABEL = new RegExp(`\\s(?:${TOTAL})$`, 'i')
const NOTE =
  /^\W*(?:©|(?:report )?(?:generated|exported|created|printed|downloaded) (?:on|at|by)\b|(?:source|note|disclaimer|quelle|hinweis|stand) ?:|copyright |end of (?:report|file|statement|data)|(?:page|seite) \d|\d+ (?:rows|records)\b|(?:erstellt|exportiert) am |(?:généré|exporté|édité) le )/i
const LONGEST_LABEL = 80

/** Why a row is no record, as the end of a sentence about its first filled cell. */
export interface Summary {
  index: number
  cause: string
}

const SUM =
  'starts a row that adds up other rows. Remove that row, or fill in all its cells if it is a record'
const FOOTER = 'starts a footer below the table. Remove that row, or fill in all its cells if it is a record'
const HEADER = 'starts a row that repeats the header. Remove that row'

/** Tells totals, footers and repeated headers from records. It is shown the rows in order, and ignores hidden columns. */
export class Summaries {
  readonly #columns: readonly number[]
  readonly #ledger: Ledger
  /** The columns that every record so far has filled. */
  #usual: readonly number[]
  #first: Row | undefined
  #records = 0
  #last: number
  /** False once records have been seen to stand apart, where a blank row says nothing. */
  #isCompact = true

  constructor(
    private readonly sheet: Sheet,
    private readonly headings: readonly Heading[],
  ) {
    this.#columns = headings.flatMap(({ hidden }, index) => (hidden ? [] : index))
    this.#usual = this.#columns.filter((index) => sheet.names[index] !== '')
    this.#ledger = new Ledger(this.#columns)
    this.#last = sheet.grid.header.number
  }

  /** Takes the rows that it is about to be shown, to add them up where need be. */
  expect(rows: Iterable<Row>): void {
    this.#ledger.follow(rows)
  }

  /** Judges a row that is a summary wherever it stands. */
  within(row: Row): Summary | undefined {
    const index = this.#firstFilled(row)
    if (index === undefined) return undefined
    const cause = this.#repeatsHeader(row) ? HEADER : this.#isTotal(row, index, row.number) ? SUM : undefined
    if (!cause) return undefined
    this.#ledger.leaveOut(row.number, cause === SUM)
    this.#last = row.number
    return { index, cause }
  }

  /** Judges a row that is a footer if no record follows it. `continues` says that the row above it is one. */
  below(row: Row, continues: boolean): Summary | undefined {
    const index = this.#firstFilled(row)
    if (index === undefined || this.#records === 0) return undefined
    const text = row.cells[index]!.trim()
    const isMisplaced = /\p{L}{3}/u.test(text) && misfits(this.headings[index]!, text)
    if (!isMisplaced && !this.#hasGap(row)) return undefined
    const isApart = continues || (this.#isCompact && row.number > this.#last + 1)
    const isAlone = this.#columns.length > 1 && this.#filled(row).length === 1
    const isLabel = NOTE.test(text) || text.endsWith(':') || BALANCE.test(text)
    const words = text.split(/\s+/, 6).length
    const isShort = this.sheet.grid.delimiter !== undefined && row.cells.length <= index + 1
    const isFooter = isAlone
      ? NOTE.test(text) ||
        (isMisplaced && (isApart || words > 1)) ||
        (isApart && (continues || isLabel || words > 3)) ||
        (isShort && words > (isApart ? 1 : 5))
      : isLabel && (isApart || isMisplaced)
    return isFooter ? { index, cause: FOOTER } : undefined
  }

  /** Takes note of a record. */
  count(row: Row): void {
    if (this.#records++ > 0 && row.number > this.#last + 1) this.#isCompact = false
    this.#last = row.number
    // The first row may turn out to be a total, whose gaps say nothing of the records.
    if (this.#records === 1) this.#first = row
    else if (this.#usual.some((index) => isEmpty(row, index)))
      this.#usual = this.#usual.filter((index) => !isEmpty(row, index))
  }

  /** Judges the first record once all are known, since reports also put their total on top. */
  above(): { row: Row; summary: Summary } | undefined {
    const row = this.#first
    const index = row && this.#records > 2 ? this.#firstFilled(row) : undefined
    return index !== undefined && this.#isTotal(row!, index, Infinity)
      ? { row: row!, summary: { index, cause: SUM } }
      : undefined
  }

  #isTotal(row: Row, index: number, end: number): boolean {
    const text = row.cells[index]!.trim()
    const label = text.length > LONGEST_LABEL ? '' : text
    const hasGap = this.#hasGap(row)
    const isSure = SURE_LABEL.test(label)
    if (!isSure && !LOOSE_LABEL.test(label)) return hasGap && this.#isBareSum(row, end)
    if (misfits(this.headings[index]!, label)) return true
    const hasAnyGap = this.#columns.some((each) => this.sheet.names[each] && isEmpty(row, each))
    const { sums, rows, isConstant } = this.#ledger.compare(row, end)
    const others = this.#filled(row).filter((each) => each !== index)
    const hasOwnText = others.some((each) => !isFigure(row, each) && !isConstant(each))
    if (isSure && others.length > 0 && !hasOwnText) return true
    if (sums === 0) return false
    if (isSure || (hasGap && !hasOwnText)) return true
    // One figure may equal the one above it by chance.
    if (rows < 2 && sums < 2) return false
    if (GROUP_LABEL.test(label)) return !hasOwnText
    return PLAIN_LABEL.test(label) && (!hasOwnText || (hasAnyGap && rows > 1))
  }

  /** Whether a row has nothing of its own but figures, most of them sums, and lacks what names each record. */
  #isBareSum(row: Row, end: number): boolean {
    if (this.#records < 2) return false
    const figures = this.#filled(row).filter((index) => isFigure(row, index))
    if (figures.length === 0) return false
    const { sums, rows, isConstant } = this.#ledger.compare(row, end)
    const isUnnamed = this.#filled(row).every((index) => isFigure(row, index) || isConstant(index))
    const name = this.#usual.find((index) => !isConstant(index))
    return isUnnamed && name !== undefined && isEmpty(row, name) && rows > 1 && 2 * sums >= figures.length
  }

  #repeatsHeader({ cells }: Row): boolean {
    const { names } = this.sheet
    if (!this.#columns.every((index) => (cells[index]?.trim() ?? '') === names[index])) return false
    return (
      this.#columns.length > 1 || this.#columns.some((index) => misfits(this.headings[index]!, names[index]!))
    )
  }

  /** Whether a row lacks a cell that all the records above it have. */
  #hasGap(row: Row): boolean {
    const only = this.#records === 1 ? this.#first : undefined
    return this.#usual.some((index) => isEmpty(row, index) && !(only && isEmpty(only, index)))
  }

  #firstFilled(row: Row): number | undefined {
    return this.#columns.find((index) => !isEmpty(row, index))
  }

  #filled(row: Row): number[] {
    return this.#columns.filter((index) => !isEmpty(row, index))
  }
}

function isEmpty({ cells }: Row, index: number): boolean {
  const text = cells[index]
  return text === undefined || (text.length <= 4 && DASH.test(text))
}

function isFigure({ cells }: Row, index: number): boolean {
  return amountOf(cells[index]!.replace('%', '').trim()) !== undefined
}
