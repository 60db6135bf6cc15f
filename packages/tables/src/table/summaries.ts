import type { Steps } from '@fastify-conneg/model/internal/basics'
import type { Row } from './grid.js'
import { Ledger } from './ledger.js'
import { Sections } from './sections.js'
import type { Sheet } from './sheet.js'
import { Norm, type Outline } from './signs.js'
import { misfits, type Heading } from './slots.js'
import { verdictOn, type Kind, type Place, type Verdict } from './verdicts.js'

/** A row that is not a record, or may not be one. */
export interface Summary {
  row: Row
  /** The index of the cell that shows this. */
  index: number
  /** The end of the error message about that cell. */
  cause: string
  kind: Kind
  isSure: boolean
}

/** Receives the classified rows, in file order. */
export interface Sorting {
  record(row: Row): void
  summary(summary: Summary): void
}

const SURELY: Record<Kind, string> = {
  total: 'starts a row that adds up other rows',
  footer: 'starts a footer below the table',
  title: 'starts the title of a section',
  header: 'starts a row that repeats the header',
}
const PERHAPS: Record<Kind, string> = {
  ...SURELY,
  total: 'starts a row that may be a record, or one that adds up other rows',
  footer: 'starts a row that may be a record, or a footer below the table',
  title: 'starts a row that may be a record, or the title of a section',
}
/** A footer is assumed to have at most this many rows. */
const MOST_HELD = 100
const MOST_HELD_CELLS = 5000
const CELLS_PER_STEP = 2000

/**
 * Separates records from totals, footers, section titles and repeated headers.
 * An unusual row is held back until it is known whether records follow it.
 */
export class Summaries {
  readonly #columns: readonly number[]
  readonly #ledger: Ledger
  readonly #norm: Norm
  readonly #sections = new Sections()
  #held: Outline[] = []
  #first: Outline | undefined
  #records = 0
  /** The last row that was classified. */
  #last: { number: number; kind: Kind | undefined }
  /** False once a blank row has been seen between two records. Blank rows then mean nothing. */
  #isCompact = true

  constructor(
    private readonly sheet: Sheet,
    private readonly headings: readonly Heading[],
    private readonly sorting: Sorting,
  ) {
    this.#columns = headings.flatMap(({ hidden }, index) => (hidden ? [] : index))
    this.#ledger = new Ledger(this.#columns)
    this.#norm = new Norm(sheet, headings, this.#columns, this.#ledger)
    this.#last = { number: sheet.grid.header.number, kind: undefined }
  }

  /** Takes the rows that will be passed to `add` next, so that they can be added up if a sum is needed. */
  expect(rows: Iterable<Row>): void {
    this.#ledger.follow(
      rows,
      this.#held.map(({ row }) => row),
    )
  }

  /** True if a row is held back. Classifying it needs the sums of the rows above it. */
  get isWaiting(): boolean {
    return this.#held.length > 0
  }

  /** True if the first row will be classified again at the end. That needs the sums of all other rows. */
  get doubtsFirst(): boolean {
    return this.#first !== undefined && (this.#first.label !== undefined || this.#norm.hasGap(this.#first))
  }

  /** Adds up the classified rows in steps. Without this call, they are added up all at once when a sum is first needed. */
  *addUpSoFar(): Steps<void> {
    while (!this.#ledger.upTo(this.#last.number + 1, CELLS_PER_STEP / this.#columns.length)) yield
  }

  take(row: Row): void {
    const outline = this.#norm.outline(row)
    if (!this.#standsOut(outline)) {
      this.release()
      return this.#accept(outline)
    }
    if (this.#held.length >= Math.min(MOST_HELD, MOST_HELD_CELLS / this.#columns.length)) this.release()
    this.#held.push(outline)
  }

  /** Classifies the rows that were held back. `isEnd` is true if no row follows them. */
  release(isEnd = false): void {
    const held = this.#held
    if (held.length === 0) return
    this.#held = []
    const lastNamed = held.findLastIndex((each) => !each.label && this.#looksLikeRecord(each))
    held.forEach((outline, at) => {
      const next = held[at + 1]
      const verdict = this.#judge(outline, {
        edge: isEnd && at >= lastNamed && this.#records > 0 ? 'bottom' : undefined,
        isApart: this.#records > 0 && this.#isApart(outline.row, this.#last.number),
        follows: this.#last.kind,
        precedesHeader: next !== undefined && this.#repeatsHeader(next.row),
      })
      if (verdict) this.#reject(outline, verdict)
      else this.#accept(outline)
    })
  }

  /** Returns the first row if it was taken for a record, but later rows show that it is not. Sums count only `atEnd`. */
  onTop(atEnd: boolean): Summary | undefined {
    const first = this.#first
    const isWorded = first?.label?.wording === 'sure'
    if (!first || (isWorded ? this.#records < 2 : !atEnd || this.#records < 3)) return undefined
    const place = { edge: 'top', isApart: false, follows: undefined, precedesHeader: false } as const
    const verdict = this.doubtsFirst ? this.#judge(first, place) : undefined
    return verdict && this.#summaryOf(first, verdict)
  }

  /** Returns the rows that were taken for records, but that the whole table shows to be section titles. */
  titles(): Summary[] {
    const titles = this.#records < 3 ? [] : this.#sections.titles(this.#norm)
    return titles.map((title) => this.#summaryOf(title, { kind: 'title', isSure: false }))
  }

  #standsOut(outline: Outline): boolean {
    const { row, filled, label, hasFormula } = outline
    if (filled.length === 0) return false
    if (label || hasFormula || this.#norm.hasGap(outline) || this.#repeatsHeader(row)) return true
    return this.#isApart(row, this.#held.at(-1)?.row.number ?? this.#last.number)
  }

  #looksLikeRecord(outline: Outline): boolean {
    const { filled, hasFormula } = outline
    return filled[0] === this.#columns[0] && !hasFormula && !this.#norm.isLone(outline)
  }

  #isApart({ number }: Row, above: number): boolean {
    return this.#isCompact && number > above + 1
  }

  #judge(outline: Outline, place: Place): Verdict | undefined {
    if (this.#repeatsHeader(outline.row)) return { kind: 'header', isSure: true }
    const signs = this.#norm.signsOf(outline, place)
    const verdict = verdictOn(signs)
    if (this.#records > 0) return verdict
    // Before the first record, it is unknown which cells may be empty. A possible record is classified again at the end.
    const mayBeRecord =
      verdict?.kind === 'total' && !signs.isMisplaced && outline.filled[0] === this.#columns[0]
    return verdict?.isSure && !mayBeRecord ? verdict : undefined
  }

  #accept(outline: Outline): void {
    const { row } = outline
    if (this.#records++ === 0) this.#first = outline
    else if (!this.#last.kind && row.number > this.#last.number + 1) this.#isCompact = false
    this.#last = { number: row.number, kind: undefined }
    this.#norm.count(outline)
    this.#sections.count(outline, this.#norm.isLone(outline))
    this.sorting.record(row)
  }

  #reject(outline: Outline, verdict: Verdict): void {
    const { kind } = verdict
    this.#ledger.leaveOut(outline.row.number, kind === 'total')
    this.#last = { number: outline.row.number, kind }
    this.sorting.summary(this.#summaryOf(outline, verdict))
  }

  #repeatsHeader({ cells }: Row): boolean {
    const { names } = this.sheet
    if (!this.#columns.every((index) => (cells[index]?.trim() ?? '') === names[index])) return false
    return (
      this.#columns.length > 1 || this.#columns.some((index) => misfits(this.headings[index]!, names[index]!))
    )
  }

  #summaryOf({ row, filled, label }: Outline, { kind, isSure }: Verdict): Summary {
    const mending = filled.length < this.#columns.length ? 'fill in all its cells or reword it' : 'reword it'
    const otherwise = kind === 'header' ? '' : `, or if it is a record, ${mending}`
    const cause = `${(isSure ? SURELY : PERHAPS)[kind]}. Remove that row${otherwise}`
    return { row, index: label?.index ?? filled[0]!, cause, kind, isSure }
  }
}
