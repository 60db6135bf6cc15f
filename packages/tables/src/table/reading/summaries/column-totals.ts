import type { Row } from '../../grid.js'
import { parseAmount } from '../cells/amounts.js'
import { SIMPLE_NUMBER } from '../cells/numbers.js'
import { parseLabel, startsLikeWord, type Label } from './labels.js'

/** One value for each decimal mark. Totals are detected before the table's decimal mark is known. */
type Readings = [point: number, comma: number]

/** The sum and the count of some numbers in one column. */
class Sum {
  readonly readings: Readings = [0, 0]
  count = 0

  add([point, comma]: Readings): void {
    this.readings[0] += point
    this.readings[1] += comma
    this.count++
  }
}

interface ColumnStats {
  all: Sum
  /** The rows since the last subtotal. */
  group: Sum
  /** The text that every row has, or `null` if two rows differ. */
  constant: string | undefined | null
  /** The number of rows with a number, a date or a code such as `A-100`. */
  codeCount: number
  /** The number of rows with a digit in a text that is not a number. */
  keyCount: number
  /** The number of rows with a lower-case letter. */
  lowerCaseCount: number
  /** True if some row has a text that is neither a number nor a dash. */
  hasText: boolean
}

/** How a number compares with its column's total: equal, nearly equal, or larger. */
export type TotalMatch = 'exact' | 'near' | 'beyond' | undefined

const MAX_LABELS = 1000
const CODE = /^[^a-z\s]{0,20}\d/
const LOWER_CASE = /^.{0,20}[a-z]/
const UPPER_CASE = /^\p{Lu}{6}[\p{Lu} &]*$/u

/** The sums and other statistics of a table's columns. It is lazy: it adds up the rows only when a result is needed. */
export class ColumnTotals {
  readonly #stats = new Map<number, ColumnStats>()
  /** The numbers of the rows that are not records. The value is true if the row ends a group. */
  readonly #excluded = new Map<number, boolean>()
  /** How many records have each label in each column. */
  readonly #labels = new Map<string, number>()
  #rows: Iterator<Row, unknown> = [].values()
  #nextRow: Row | undefined
  #count = 0
  #end = 0

  constructor(private readonly columns: readonly number[]) {}

  /** Adds up the earlier rows, except the `undecided` ones. Then it continues with `rows` as its source. */
  continueWith(rows: Iterable<Row>, undecided: readonly Row[]): void {
    this.addUpTo(undecided[0]?.number ?? Infinity)
    this.#nextRow = undefined
    this.#rows = undecided.length > 0 ? [...undecided, ...rows].values() : rows[Symbol.iterator]()
  }

  exclude(number: number, endsGroup: boolean): void {
    this.#excluded.set(number, endsGroup)
  }

  /** Adds up the records above row `end`. Returns false if it stopped early, after `maxRows` rows. */
  addUpTo(end: number, maxRows = Infinity): boolean {
    this.#end = end
    for (let row, count = 0; (row = this.#nextRow ??= this.#next()) && row.number < end; count++) {
      if (count >= maxRows) return false
      this.#nextRow = undefined
      const endsGroup = this.#excluded.get(row.number)
      this.#excluded.delete(row.number)
      if (endsGroup === undefined) this.#add(row)
      else if (endsGroup) for (const stats of this.#stats.values()) stats.group = new Sum()
    }
    return true
  }

  /** Returns the text that every record has in a column, or `null` if they differ. */
  constantIn(index: number): ColumnStats['constant'] {
    return this.#stats.get(index)?.constant
  }

  /** Whether this row has no digit in a column in which every other record has one. */
  lacksCode(row: Row, index: number): boolean {
    return this.#allOthersHave('codeCount', row, index) && !/\d/.test(row.cells[index] ?? '')
  }

  /** Whether another record has a date or a code in this column. Also true if there is no other record. */
  mayHoldKeys(row: Row, index: number): boolean {
    const own = Number(row.number < this.#end)
    return this.#count === own || (this.#stats.get(index)?.keyCount ?? 0) > own
  }

  /** Whether a record has the same label as this row, in the same column. The row `ignored` does not count. */
  isLabelShared(row: Row, index: number, ignored: Row | undefined): boolean {
    const key = labelKey(row, index)
    const excluded = [...new Set([row, ignored])].filter(
      (each) => each && each.number < this.#end && labelKey(each, index) === key,
    )
    return (this.#labels.get(key) ?? 0) > excluded.length
  }

  hasNumbers(index: number): boolean {
    return (this.#stats.get(index)?.all.count ?? 0) > 0
  }

  hasText(index: number): boolean {
    return this.#stats.get(index)?.hasText === true
  }

  /** Whether this row's cell is the only one of its column in upper case. */
  isOnlyUpperCase(row: Row, index: number): boolean {
    return (
      this.#allOthersHave('lowerCaseCount', row, index) && UPPER_CASE.test(row.cells[index]!.slice(0, 80))
    )
  }

  /** Compares a number with the total of all other records, and with the total since the last subtotal. */
  compare(
    row: Row,
    index: number,
    aggregate: NonNullable<Label['aggregate']>,
    margin: number,
    allowsRounding = true,
  ): TotalMatch {
    const stats = this.#stats.get(index)
    const own = readingsOf(row, index)
    if (!stats || !own) return undefined
    const isAmongThem = row.number < this.#end
    const matches: TotalMatch[] = []
    for (const sum of isAmongThem ? [stats.all] : [stats.all, stats.group]) {
      const count = sum.count - Number(isAmongThem)
      own.forEach((value, mark) => {
        const total = sum.readings[mark]! - (isAmongThem ? value : 0)
        // A line count may include the header and the row of the count itself.
        const isCount = aggregate === 'count' && count > 0 && [0, 1, 2].includes(value - count)
        const rounded = allowsRounding || aggregate !== 1 ? count : 0
        matches.push(
          isCount ? 'exact' : matchTotal(value, aggregateValue(total, count, aggregate), rounded, margin),
        )
      })
    }
    if (matches.includes('exact')) return 'exact'
    if (matches.includes('near')) return 'near'
    return aggregate === 1 && matches[0] === 'beyond' && matches[1] === 'beyond' ? 'beyond' : undefined
  }

  #allOthersHave(counter: 'codeCount' | 'lowerCaseCount', row: Row, index: number): boolean {
    const others = this.#count - Number(row.number < this.#end)
    return others > 1 && this.#stats.get(index)?.[counter] === others
  }

  #next(): Row | undefined {
    const { done, value } = this.#rows.next()
    return done ? undefined : value
  }

  #add(row: Row): void {
    this.#count++
    for (const index of this.columns) {
      const text = row.cells[index]
      let stats = this.#stats.get(index)
      if (!stats)
        this.#stats.set(
          index,
          (stats = {
            all: new Sum(),
            group: new Sum(),
            constant: text,
            codeCount: 0,
            keyCount: 0,
            lowerCaseCount: 0,
            hasText: false,
          }),
        )
      if (stats.constant !== text) stats.constant = null
      const readings = readingsOf(row, index)
      if (readings) stats.codeCount++
      else if (text !== undefined) this.#countText(stats, text)
      if (!readings && text && startsLikeWord(text) && parseLabel(text))
        this.#countLabel(labelKey(row, index))
      if (!readings) continue
      stats.all.add(readings)
      stats.group.add(readings)
    }
  }

  /** Callers only ask whether a count covers one row, or all rows but one. So counting stops when neither can hold. */
  #countText(stats: ColumnStats, text: string): void {
    if (this.#count - stats.codeCount <= 2 && CODE.test(text)) stats.codeCount++
    if (this.#count - stats.lowerCaseCount <= 2 && LOWER_CASE.test(text)) stats.lowerCaseCount++
    stats.hasText ||= /[^-–—\s]/.test(text)
    if (stats.keyCount < 2 && /\d/.test(text)) stats.keyCount++
  }

  #countLabel(key: string): void {
    const count = this.#labels.get(key) ?? 0
    if (count > 0 || this.#labels.size < MAX_LABELS) this.#labels.set(key, count + 1)
  }
}

function labelKey({ cells }: Row, index: number): string {
  return `${index} ${cells[index]?.slice(0, 80).trim().toLowerCase()}`
}

function aggregateValue(total: number, count: number, aggregate: NonNullable<Label['aggregate']>): number {
  if (aggregate === 'count') return count
  return aggregate === 'mean' ? total / count : total * aggregate
}

function matchTotal(value: number, expected: number, count: number, margin: number): TotalMatch {
  if (value === 0 && expected === 0) return 'exact'
  if (!(value / expected > 0) || expected === 0) return undefined
  const [size, distance] = [Math.abs(value), Math.abs(value - expected)]
  // Each number may have been rounded to cents after the sum was calculated.
  const isWhole = Number.isInteger(value) && Number.isInteger(expected)
  const tolerance = isWhole ? 0 : Math.min(0.0051 * count, size / 200)
  if (distance <= Math.max(tolerance, size * 1e-9)) return 'exact'
  if (distance <= size * margin) return 'near'
  return size > Math.abs(expected) ? 'beyond' : undefined
}

function readingsOf({ cells, types }: Row, index: number): Readings | undefined {
  const text = cells[index]
  if (text === undefined) return undefined
  if (types?.[index] === 'number' || SIMPLE_NUMBER.test(text)) return [Number(text), Number(text)]
  const amount = parseAmount(text.trim())
  return amount && [Number(amount['.'] ?? amount[',']), Number(amount[','] ?? amount['.'])]
}
