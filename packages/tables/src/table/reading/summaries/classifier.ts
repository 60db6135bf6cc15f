import type { Steps } from '@fastify-conneg/model/internal/basics'
import type { Row } from '../../grid.js'
import { hasWrongType, type HeaderColumn } from '../header/match-columns.js'
import type { Sheet } from '../sheet.js'
import { ColumnTotals } from './column-totals.js'
import { RowComparer, type RowInfo } from './row-comparer.js'
import { SectionDetector } from './sections.js'
import { verdictOn, type RowPosition, type SummaryKind, type Verdict } from './verdicts.js'

/** A row that is not a record, or may not be one. */
export interface SummaryRow {
  row: Row
  /** The index of the cell that shows this. */
  index: number
  /** The end of the error message about that cell. */
  cause: string
  kind: SummaryKind
  isSure: boolean
}

/** Receives the classified rows, in file order. */
export interface RowSink {
  record(row: Row): void
  summary(summary: SummaryRow): void
}

const CERTAIN_MESSAGES: Record<SummaryKind, string> = {
  total: 'starts a row that adds up other rows',
  footer: 'starts a footer below the table',
  title: 'starts the title of a section',
  header: 'starts a row that repeats the header',
}
const UNCERTAIN_MESSAGES: Record<SummaryKind, string> = {
  ...CERTAIN_MESSAGES,
  total: 'starts a row that may be a record, or one that adds up other rows',
  footer: 'starts a row that may be a record, or a footer below the table',
  title: 'starts a row that may be a record, or the title of a section',
}
/** A footer is assumed to have at most this many rows. */
const MAX_HELD_ROWS = 100
const MAX_HELD_CELLS = 5000
const CELLS_PER_STEP = 2000

/**
 * Separates records from totals, footers, section titles and repeated headers.
 * An unusual row is held back until it is known whether records follow it.
 */
export class RowClassifier {
  readonly #columns: readonly number[]
  readonly #totals: ColumnTotals
  readonly #comparer: RowComparer
  readonly #sections = new SectionDetector()
  #held: RowInfo[] = []
  #first: RowInfo | undefined
  #records = 0
  /** The last row that was classified. */
  #last: { number: number; kind: SummaryKind | undefined }
  /** False once a blank row has been seen between two records. Blank rows then mean nothing. */
  #isCompact = true

  constructor(
    private readonly sheet: Sheet,
    private readonly headerColumns: readonly HeaderColumn[],
    private readonly sink: RowSink,
  ) {
    this.#columns = headerColumns.flatMap(({ hidden }, index) => (hidden ? [] : index))
    this.#totals = new ColumnTotals(this.#columns)
    this.#comparer = new RowComparer(sheet, headerColumns, this.#columns, this.#totals)
    this.#last = { number: sheet.grid.header.number, kind: undefined }
  }

  /** Takes the rows that will be passed to `add` next, so that they can be added up if a sum is needed. */
  expect(rows: Iterable<Row>): void {
    this.#totals.continueWith(
      rows,
      this.#held.map(({ row }) => row),
    )
  }

  /** True if a row is held back. Classifying it needs the sums of the rows above it. */
  get isWaiting(): boolean {
    return this.#held.length > 0
  }

  /** True if the first row will be classified again at the end. That needs the sums of all other rows. */
  get rechecksFirstRow(): boolean {
    return (
      this.#first !== undefined && (this.#first.label !== undefined || this.#comparer.hasGap(this.#first))
    )
  }

  /** Adds up the classified rows in steps. Without this call, they are added up all at once when a sum is first needed. */
  *addUpSoFar(): Steps<void> {
    while (!this.#totals.addUpTo(this.#last.number + 1, CELLS_PER_STEP / this.#columns.length)) yield
  }

  add(row: Row): void {
    const info = this.#comparer.describe(row)
    if (!this.#isUnusual(info)) {
      this.flush()
      return this.#accept(info)
    }
    if (this.#held.length >= Math.min(MAX_HELD_ROWS, MAX_HELD_CELLS / this.#columns.length)) this.flush()
    this.#held.push(info)
  }

  /** Classifies the rows that were held back. `isEnd` is true if no row follows them. */
  flush(isEnd = false): void {
    const held = this.#held
    if (held.length === 0) return
    this.#held = []
    const lastNamed = held.findLastIndex((each) => !each.label && this.#looksLikeRecord(each))
    held.forEach((info, at) => {
      const next = held[at + 1]
      const verdict = this.#classify(info, {
        edge: isEnd && at >= lastNamed && this.#records > 0 ? 'bottom' : undefined,
        followsBlankRow: this.#records > 0 && this.#followsBlankRow(info.row, this.#last.number),
        follows: this.#last.kind,
        precedesHeader: next !== undefined && this.#repeatsHeader(next.row),
      })
      if (verdict) this.#reject(info, verdict)
      else this.#accept(info)
    })
  }

  /** Returns the first row if it was taken for a record, but later rows show that it is not. Sums count only `atEnd`. */
  recheckFirstRow(atEnd: boolean): SummaryRow | undefined {
    const first = this.#first
    const hasSureLabel = first?.label?.kind === 'sure'
    if (!first || (hasSureLabel ? this.#records < 2 : !atEnd || this.#records < 3)) return undefined
    const position = {
      edge: 'top',
      followsBlankRow: false,
      follows: undefined,
      precedesHeader: false,
    } as const
    const verdict = this.rechecksFirstRow ? this.#classify(first, position) : undefined
    return verdict && this.#summaryOf(first, verdict)
  }

  /** Returns the rows that were taken for records, but that the whole table shows to be section titles. */
  titles(): SummaryRow[] {
    const titles = this.#records < 3 ? [] : this.#sections.titles(this.#comparer)
    return titles.map((title) => this.#summaryOf(title, { kind: 'title', isSure: false }))
  }

  #isUnusual(info: RowInfo): boolean {
    const { row, filled, label, hasFormula } = info
    if (filled.length === 0) return false
    if (label || hasFormula || this.#comparer.hasGap(info) || this.#repeatsHeader(row)) return true
    return this.#followsBlankRow(row, this.#held.at(-1)?.row.number ?? this.#last.number)
  }

  #looksLikeRecord(info: RowInfo): boolean {
    const { filled, hasFormula } = info
    return filled[0] === this.#columns[0] && !hasFormula && !this.#comparer.isSingleText(info)
  }

  #followsBlankRow({ number }: Row, above: number): boolean {
    return this.#isCompact && number > above + 1
  }

  #classify(info: RowInfo, position: RowPosition): Verdict | undefined {
    if (this.#repeatsHeader(info.row)) return { kind: 'header', isSure: true }
    const features = this.#comparer.featuresOf(info, position)
    const verdict = verdictOn(features)
    if (this.#records > 0) return verdict
    // Before the first record, it is unknown which cells may be empty. A possible record is classified again at the end.
    const mayBeRecord =
      verdict?.kind === 'total' && !features.isMisplaced && info.filled[0] === this.#columns[0]
    return verdict?.isSure && !mayBeRecord ? verdict : undefined
  }

  #accept(info: RowInfo): void {
    const { row } = info
    if (this.#records++ === 0) this.#first = info
    else if (!this.#last.kind && row.number > this.#last.number + 1) this.#isCompact = false
    this.#last = { number: row.number, kind: undefined }
    this.#comparer.addRecord(info)
    this.#sections.add(info, this.#comparer.isSingleText(info))
    this.sink.record(row)
  }

  #reject(info: RowInfo, verdict: Verdict): void {
    const { kind } = verdict
    this.#totals.exclude(info.row.number, kind === 'total')
    this.#last = { number: info.row.number, kind }
    this.sink.summary(this.#summaryOf(info, verdict))
  }

  #repeatsHeader({ cells }: Row): boolean {
    const { names } = this.sheet
    if (!this.#columns.every((index) => (cells[index]?.trim() ?? '') === names[index])) return false
    return (
      this.#columns.length > 1 ||
      this.#columns.some((index) => hasWrongType(this.headerColumns[index]!, names[index]!))
    )
  }

  #summaryOf({ row, filled, label }: RowInfo, { kind, isSure }: Verdict): SummaryRow {
    const fix = filled.length < this.#columns.length ? 'fill in all its cells or reword it' : 'reword it'
    const otherwise = kind === 'header' ? '' : `, or if it is a record, ${fix}`
    const cause = `${(isSure ? CERTAIN_MESSAGES : UNCERTAIN_MESSAGES)[kind]}. Remove that row${otherwise}`
    return { row, index: label?.index ?? filled[0]!, cause, kind, isSure }
  }
}
