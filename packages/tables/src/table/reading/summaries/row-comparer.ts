import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import type { Row } from '../../grid.js'
import { parseAmount } from '../cells/amounts.js'
import { SIMPLE_NUMBER } from '../cells/numbers.js'
import { hasWrongType, isBlank, type HeaderColumn } from '../header/match-columns.js'
import type { Sheet } from '../sheet.js'
import { rateArithmetic } from './arithmetic.js'
import type { ColumnTotals } from './column-totals.js'
import { parseLabel, startsLikeWord, type Label } from './labels.js'
import type { RowFeatures, RowPosition } from './verdicts.js'

const ID_HEADER =
  /(?:^|[^a-z])(?:[Ii][Dd]|[Nn][or]\.?|[Nn]umber|[Cc]ode|[Kk]ey|[Rr]ef\.?|SKU|sku|#)$|[a-z](?:Id|ID|No|Nr|Number|Code|nummer|nr\.?)$/
const DURATION = /^\d+:\d\d(?::\d\d)?$/

/** What can be known about a row without comparing it with other rows. */
export interface RowInfo {
  row: Row
  /** The indexes of its non-empty cells. */
  filled: readonly number[]
  label: (Label & { index: number }) | undefined
  hasFormula: boolean
}

/** Compares a row with the records seen so far. It ignores hidden columns. */
export class RowComparer {
  /** The columns that every record has filled. The first row and rows with a single text do not count: they may be titles. */
  #alwaysFilled: readonly number[]
  #first: RowInfo | undefined
  #records = 0
  #comparedRecords = 0
  /** The smallest number of filled cells in those records. */
  #minFilled = Infinity

  constructor(
    private readonly sheet: Sheet,
    private readonly headerColumns: readonly HeaderColumn[],
    private readonly columns: readonly number[],
    private readonly totals: ColumnTotals,
  ) {
    this.#alwaysFilled = columns.filter((index) => sheet.names[index] !== '')
  }

  describe(row: Row): RowInfo {
    const filled = this.columns.filter((index) => !isBlank(row.cells[index]))
    const hasFormula = row.formats !== undefined && filled.some((index) => row.formats![index]?.isTotal)
    return { row, filled, label: this.#labelIn(row, filled), hasFormula }
  }

  addRecord(info: RowInfo): void {
    if (this.#records++ === 0) this.#first = info
    else if (!this.isSingleText(info)) {
      this.#comparedRecords++
      this.#minFilled = Math.min(this.#minFilled, info.filled.length)
      if (this.hasGap(info))
        this.#alwaysFilled = this.#alwaysFilled.filter((index) => !isBlank(info.row.cells[index]))
    }
  }

  isSingleText({ row, filled }: RowInfo): boolean {
    return filled.length === 1 && this.columns.length > 1 && /\p{L}/u.test(row.cells[filled[0]!]!)
  }

  hasGap({ row, filled }: RowInfo): boolean {
    return (
      filled.length < this.columns.length && this.#alwaysFilled.some((index) => isBlank(row.cells[index]))
    )
  }

  /** Returns the columns that the other records fill and this row does not. */
  gapsOf({ row }: RowInfo): number[] {
    const only = this.#comparedRecords === 0 && this.#first?.row !== row ? this.#first?.row : undefined
    return this.#alwaysFilled.filter(
      (index) => isBlank(row.cells[index]) && !(only && isBlank(only.cells[index])),
    )
  }

  featuresOf(info: RowInfo, position: RowPosition): RowFeatures {
    const features = this.#rawFeaturesOf(info, position)
    const { label } = info
    if (!label || features.isMisplaced || features.arithmetic === 'formula') return features
    if (this.#isLabelWithoutNumbers(info)) return this.#rawFeaturesOf({ ...info, label: undefined }, position)
    const isProved = features.arithmetic === 'proof'
    // A first row with an empty cell may later turn out not to be a record.
    const unsureFirstRow = this.#first && this.hasGap(this.#first) ? this.#first.row : undefined
    if (this.totals.isLabelShared(info.row, label.index, unsureFirstRow))
      return isProved
        ? { ...features, isShared: true }
        : this.#rawFeaturesOf({ ...info, label: undefined }, position)
    const isName =
      label.needs &&
      position.follows !== 'total' &&
      !(isProved && (label.needs === 'numbers' || features.gaps > 0))
    return isName ? this.#rawFeaturesOf({ ...info, label: undefined }, position) : features
  }

  /** Whether a row has the label of a total, but the table has no numbers to add up. */
  #isLabelWithoutNumbers({ row, filled, label }: RowInfo): boolean {
    if (['mark', 'note', 'heading'].includes(label!.kind)) return false
    if (filled.some((index) => /\d/.test(row.cells[index]!))) return false
    return !this.columns.some(
      (index) => this.headerColumns[index]!.type === 'number' || this.totals.hasNumbers(index),
    )
  }

  #isRequired(index: number): boolean {
    const { row } = rowMappingOf(this.sheet.context.shape)
    const [key = ''] = this.headerColumns[index]!.path ?? []
    return row.kind === 'object' && row.properties.get(key)?.required === true
  }

  /** Whether a cell is a date or an id that distinguishes its row from the `others`. */
  #identifies({ row, label }: RowInfo, index: number, others: number, hasGap: boolean): boolean {
    const cell = row.cells[index]!.trim()
    if (index === label?.index || !/\d/.test(cell) || DURATION.test(cell)) return false
    // Two records can have the same date.
    if (others > (hasGap ? 1 : 2) && this.totals.constantIn(index) === row.cells[index]) return false
    if (!isNumber(cell)) return (isDate(cell) || !/\s/.test(cell)) && this.totals.mayHoldKeys(row, index)
    // A number that equals the column's sum is not an id. The exception is a running number: 3 is the sum of 1 and 2.
    const match = Number(cell) === others + 1 ? undefined : this.totals.compare(row, index, 1, 0)
    const isKey = this.headerColumns[index]!.type === 'date' || ID_HEADER.test(this.sheet.names[index]!)
    return isKey ? match !== 'exact' || others < 3 : index < (label?.index ?? 0) && !match
  }

  /** How many fewer cells a row has than every record. It counts cells, not columns: a booking has a debit or a credit. */
  #missingCellCount({ row, filled }: RowInfo): number {
    const first = this.#first?.row === row ? undefined : this.#first
    const minFilled =
      this.#comparedRecords > 0 ? this.#minFilled : (first?.filled.length ?? this.#alwaysFilled.length)
    return Math.max(minFilled - filled.length, 0)
  }

  #rawFeaturesOf(info: RowInfo, position: RowPosition): RowFeatures {
    const { row, filled, label } = info
    const { totals } = this
    const others = this.#records - Number(position.edge === 'top')
    const gaps = this.gapsOf(info)
    const numberColumns: number[] = []
    const textColumns: number[] = []
    for (const index of filled)
      (index !== label?.index && isNumber(row.cells[index]!) ? numberColumns : textColumns).push(index)
    const isSingleText = this.isSingleText(info) && numberColumns.length === 0
    const lead = label?.index ?? filled[0]!
    totals.addUpTo(position.edge === 'top' ? Infinity : row.number)

    const texts = textColumns.filter((index) => totals.constantIn(index) !== row.cells[index])
    const name = this.#alwaysFilled.find((index) => totals.constantIn(index) === null)
    const isUnnamed = others > 1 && numberColumns.length > 0 && texts.length === 0 && gaps.includes(name!)
    const rest = texts.filter((index) => index !== lead)
    const own =
      rest.length === 0 ? undefined : rest.every((index) => isDate(row.cells[index]!)) ? 'date' : 'words'
    const optionalColumns = numberColumns.filter(
      (index) => !this.headerColumns[index]!.wanted || row.cells[index]!.includes('%'),
    )
    const context = {
      numberColumns,
      optionalColumns,
      unsummedColumns: numberColumns.filter(
        (index) => this.headerColumns[index]!.type === 'number' && totals.hasText(index),
      ),
      recordCount: others,
      hasGap: gaps.length > 0,
      // Other words suggest a record, unless the label is in a column in which every record has a code.
      hasWords: own === 'words' && !(label && totals.lacksCode(row, lead)),
      edge: position.edge,
    }
    const isIdentified = filled.some((index) => this.#identifies(info, index, others, gaps.length > 0))
    const missing = isIdentified ? this.#missingCellCount(info) : gaps.length
    // A label counts only if the row has other cells, or lacks some.
    const isBare = filled.length === 1 && gaps.length === 0
    return {
      position,
      labelKind: isBare ? undefined : (label?.kind ?? (isUnnamed ? 'unnamed' : undefined)),
      isMisplaced:
        (label !== undefined || isSingleText) &&
        hasWrongType(this.headerColumns[lead]!, row.cells[lead]!.trim()),
      // One record is too few to show which cells all records have. Gaps then do not count beside a word such as "Total".
      gaps: others > 1 || label?.kind !== 'plain' ? missing : 0,
      otherContent: own,
      isIdentified,
      hasRate: typeof label?.aggregate === 'number' && label.aggregate !== 1,
      labelMayBeData: label?.mayBeInRecord === true && !gaps.some((index) => this.#isRequired(index)),
      isShortest: others > 2 && gaps.length > 0 && !isIdentified && this.#missingCellCount(info) > 0,
      lacksNumber:
        filled.length + gaps.length <= this.#alwaysFilled.length &&
        this.columns.some((index) => isBlank(row.cells[index]) && totals.hasNumbers(index)),
      arithmetic: info.hasFormula ? 'formula' : rateArithmetic(row, label, totals, context),
      singleText: isSingleText ? this.#describeSingleText(row, lead) : undefined,
      breaksPattern: numberColumns.length === 0 && this.#breaksPattern(info, gaps),
    }
  }

  /** Whether a row without numbers has words where the records have numbers or codes, or lacks their leading code. */
  #breaksPattern({ row, filled }: RowInfo, gaps: readonly number[]): boolean {
    if (filled.some((index) => this.totals.lacksCode(row, index))) return true
    if (gaps.length < 2) return false
    return (
      gaps.length === this.#alwaysFilled.length ||
      (gaps[0]! < filled[0]! && this.totals.lacksCode(row, gaps[0]!))
    )
  }

  #labelIn({ cells }: Row, filled: readonly number[]): RowInfo['label'] {
    const isFull = filled.length === this.columns.length
    for (const index of filled) {
      const cell = cells[index]!
      if (isFull ? !startsLikeWord(cell) : /^[[{]/.test(cell)) continue
      const label = parseLabel(cell)
      if (label) return { ...label, index }
      if (isFull && this.headerColumns[index]!.type === undefined) break
    }
    return undefined
  }

  #describeSingleText(row: Row, index: number): RowFeatures['singleText'] {
    const { cells } = row
    const text = cells[index]!.trim()
    const words = text.slice(0, 200).split(/\s+/, 9).length
    const isShort = this.sheet.grid.delimiter !== undefined && cells.length <= index + 1
    return {
      words,
      isSentence: words > 8 || (words > 4 && /[a-z]{4}[.!]$/.test(text.slice(-5))),
      isShort,
      isUpperCase: this.totals.isOnlyUpperCase(row, index),
    }
  }
}

function isDate(cell: string): boolean {
  return !hasWrongType({ type: 'date' }, cell.trim())
}

function isNumber(cell: string): boolean {
  return SIMPLE_NUMBER.test(cell) || parseAmount(cell.replace('%', '').trim()) !== undefined
}
