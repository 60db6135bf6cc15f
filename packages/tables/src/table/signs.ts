import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import { amountOf } from './amounts.js'
import { arithmeticOf } from './arithmetic.js'
import type { Row } from './grid.js'
import { isWorded, labelOf, type Label } from './labels.js'
import type { Ledger } from './ledger.js'
import { CLEAN_NUMBER } from './numbers.js'
import type { Sheet } from './sheet.js'
import { isBlank, misfits, type Heading } from './slots.js'
import type { Place, Signs } from './verdicts.js'

const ID_HEADER =
  /(?:^|[^a-z])(?:[Ii][Dd]|[Nn][or]\.?|[Nn]umber|[Cc]ode|[Kk]ey|[Rr]ef\.?|SKU|sku|#)$|[a-z](?:Id|ID|No|Nr|Number|Code|nummer|nr\.?)$/
const DURATION = /^\d+:\d\d(?::\d\d)?$/

/** What can be known about a row without comparing it with other rows. */
export interface Outline {
  row: Row
  /** The indexes of its non-empty cells. */
  filled: readonly number[]
  label: (Label & { index: number }) | undefined
  hasFormula: boolean
}

/** Compares a row with the records seen so far. It ignores hidden columns. */
export class Norm {
  /** The columns that every record has filled. The first row and rows with a single text do not count: they may be titles. */
  #usual: readonly number[]
  #first: Outline | undefined
  #records = 0
  #witnesses = 0
  /** The smallest number of filled cells in those records. */
  #fewest = Infinity

  constructor(
    private readonly sheet: Sheet,
    private readonly headings: readonly Heading[],
    private readonly columns: readonly number[],
    private readonly ledger: Ledger,
  ) {
    this.#usual = columns.filter((index) => sheet.names[index] !== '')
  }

  outline(row: Row): Outline {
    const filled = this.columns.filter((index) => !isBlank(row.cells[index]))
    const hasFormula = row.looks !== undefined && filled.some((index) => row.looks![index]?.isTotal)
    return { row, filled, label: this.#labelIn(row, filled), hasFormula }
  }

  count(outline: Outline): void {
    if (this.#records++ === 0) this.#first = outline
    else if (!this.isLone(outline)) {
      this.#witnesses++
      this.#fewest = Math.min(this.#fewest, outline.filled.length)
      if (this.hasGap(outline))
        this.#usual = this.#usual.filter((index) => !isBlank(outline.row.cells[index]))
    }
  }

  isLone({ row, filled }: Outline): boolean {
    return filled.length === 1 && this.columns.length > 1 && /\p{L}/u.test(row.cells[filled[0]!]!)
  }

  hasGap({ row, filled }: Outline): boolean {
    return filled.length < this.columns.length && this.#usual.some((index) => isBlank(row.cells[index]))
  }

  /** Returns the columns that the other records fill and this row does not. */
  gapsOf({ row }: Outline): number[] {
    const only = this.#witnesses === 0 && this.#first?.row !== row ? this.#first?.row : undefined
    return this.#usual.filter((index) => isBlank(row.cells[index]) && !(only && isBlank(only.cells[index])))
  }

  signsOf(outline: Outline, place: Place): Signs {
    const signs = this.#signsOf(outline, place)
    const { label } = outline
    if (!label || signs.isMisplaced || signs.arithmetic === 'formula') return signs
    if (this.#isWordInList(outline)) return this.#signsOf({ ...outline, label: undefined }, place)
    const isProved = signs.arithmetic === 'proof'
    // A first row with an empty cell may later turn out not to be a record.
    const doubtful = this.#first && this.hasGap(this.#first) ? this.#first.row : undefined
    if (this.ledger.isShared(outline.row, label.index, doubtful))
      return isProved ? { ...signs, isShared: true } : this.#signsOf({ ...outline, label: undefined }, place)
    const isName =
      label.needs && place.follows !== 'total' && !(isProved && (label.needs === 'figures' || signs.gaps > 0))
    return isName ? this.#signsOf({ ...outline, label: undefined }, place) : signs
  }

  /** Whether a row has the label of a total, but the table has no numbers to add up. */
  #isWordInList({ row, filled, label }: Outline): boolean {
    if (['mark', 'note', 'heading'].includes(label!.wording)) return false
    if (filled.some((index) => /\d/.test(row.cells[index]!))) return false
    return !this.columns.some(
      (index) => this.headings[index]!.type === 'number' || this.ledger.hasFigures(index),
    )
  }

  #isRequired(index: number): boolean {
    const { row } = rowMappingOf(this.sheet.context.shape)
    const [key = ''] = this.headings[index]!.path ?? []
    return row.kind === 'object' && row.properties.get(key)?.required === true
  }

  /** Whether a cell is a date or an id that distinguishes its row from the `others`. */
  #identifies({ row, label }: Outline, index: number, others: number, hasGap: boolean): boolean {
    const cell = row.cells[index]!.trim()
    if (index === label?.index || !/\d/.test(cell) || DURATION.test(cell)) return false
    // Two records can have the same date.
    if (others > (hasGap ? 1 : 2) && this.ledger.constantIn(index) === row.cells[index]) return false
    if (!isFigure(cell)) return (isDate(cell) || !/\s/.test(cell)) && this.ledger.mayHoldKeys(row, index)
    // A number that equals the column's sum is not an id. The exception is a running number: 3 is the sum of 1 and 2.
    const fit = Number(cell) === others + 1 ? undefined : this.ledger.fit(row, index, 1, 0)
    const isKey = this.headings[index]!.type === 'date' || ID_HEADER.test(this.sheet.names[index]!)
    return isKey ? fit !== 'exact' || others < 3 : index < (label?.index ?? 0) && !fit
  }

  /** How many fewer cells a row has than every record. It counts cells, not columns: a booking has a debit or a credit. */
  #shortfallOf({ row, filled }: Outline): number {
    const first = this.#first?.row === row ? undefined : this.#first
    const fewest = this.#witnesses > 0 ? this.#fewest : (first?.filled.length ?? this.#usual.length)
    return Math.max(fewest - filled.length, 0)
  }

  #signsOf(outline: Outline, place: Place): Signs {
    const { row, filled, label } = outline
    const { ledger } = this
    const others = this.#records - Number(place.edge === 'top')
    const gaps = this.gapsOf(outline)
    const figures: number[] = []
    const unfigured: number[] = []
    for (const index of filled)
      (index !== label?.index && isFigure(row.cells[index]!) ? figures : unfigured).push(index)
    const isLone = this.isLone(outline) && figures.length === 0
    const lead = label?.index ?? filled[0]!
    ledger.upTo(place.edge === 'top' ? Infinity : row.number)

    const texts = unfigured.filter((index) => ledger.constantIn(index) !== row.cells[index])
    const name = this.#usual.find((index) => ledger.constantIn(index) === null)
    const isUnnamed = others > 1 && figures.length > 0 && texts.length === 0 && gaps.includes(name!)
    const rest = texts.filter((index) => index !== lead)
    const own =
      rest.length === 0 ? undefined : rest.every((index) => isDate(row.cells[index]!)) ? 'date' : 'words'
    const asides = figures.filter((index) => !this.headings[index]!.wanted || row.cells[index]!.includes('%'))
    const setting = {
      figures,
      asides,
      unsummed: figures.filter((index) => this.headings[index]!.type === 'number' && ledger.hasText(index)),
      others,
      hasGap: gaps.length > 0,
      // Other words suggest a record, unless the label is in a column in which every record has a code.
      hasWords: own === 'words' && !(label && ledger.lacksCode(row, lead)),
      edge: place.edge,
    }
    const isIdentified = filled.some((index) => this.#identifies(outline, index, others, gaps.length > 0))
    const missing = isIdentified ? this.#shortfallOf(outline) : gaps.length
    // A label counts only if the row has other cells, or lacks some.
    const isBare = filled.length === 1 && gaps.length === 0
    return {
      place,
      wording: isBare ? undefined : (label?.wording ?? (isUnnamed ? 'unnamed' : undefined)),
      isMisplaced: (label !== undefined || isLone) && misfits(this.headings[lead]!, row.cells[lead]!.trim()),
      // One record is too few to show which cells all records have. Gaps then do not count beside a word such as "Total".
      gaps: others > 1 || label?.wording !== 'plain' ? missing : 0,
      own,
      isIdentified,
      hasRate: typeof label?.reckoning === 'number' && label.reckoning !== 1,
      mayBeEntry: label?.isEveryday === true && !gaps.some((index) => this.#isRequired(index)),
      isShortest: others > 2 && gaps.length > 0 && !isIdentified && this.#shortfallOf(outline) > 0,
      lacksFigure:
        filled.length + gaps.length <= this.#usual.length &&
        this.columns.some((index) => isBlank(row.cells[index]) && ledger.hasFigures(index)),
      arithmetic: outline.hasFormula ? 'formula' : arithmeticOf(row, label, ledger, setting),
      lone: isLone ? this.#lone(row, lead) : undefined,
      isOutOfForm: figures.length === 0 && this.#isOutOfForm(outline, gaps),
    }
  }

  /** Whether a row without numbers has words where the records have numbers or codes, or lacks their leading code. */
  #isOutOfForm({ row, filled }: Outline, gaps: readonly number[]): boolean {
    if (filled.some((index) => this.ledger.lacksCode(row, index))) return true
    if (gaps.length < 2) return false
    return (
      gaps.length === this.#usual.length || (gaps[0]! < filled[0]! && this.ledger.lacksCode(row, gaps[0]!))
    )
  }

  #labelIn({ cells }: Row, filled: readonly number[]): Outline['label'] {
    const isFull = filled.length === this.columns.length
    for (const index of filled) {
      const cell = cells[index]!
      if (isFull ? !isWorded(cell) : /^[[{]/.test(cell)) continue
      const label = labelOf(cell)
      if (label) return { ...label, index }
      if (isFull && this.headings[index]!.type === undefined) break
    }
    return undefined
  }

  #lone(row: Row, index: number): Signs['lone'] {
    const { cells } = row
    const text = cells[index]!.trim()
    const words = text.slice(0, 200).split(/\s+/, 9).length
    const isShort = this.sheet.grid.delimiter !== undefined && cells.length <= index + 1
    return {
      words,
      isSentence: words > 8 || (words > 4 && /[a-z]{4}[.!]$/.test(text.slice(-5))),
      isShort,
      shouts: this.ledger.shouts(row, index),
    }
  }
}

function isDate(cell: string): boolean {
  return !misfits({ type: 'date' }, cell.trim())
}

function isFigure(cell: string): boolean {
  return CLEAN_NUMBER.test(cell) || amountOf(cell.replace('%', '').trim()) !== undefined
}
