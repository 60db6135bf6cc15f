import { amountOf } from './amounts.js'
import type { Row } from './grid.js'
import { isWorded, labelOf, type Label } from './labels.js'
import { CLEAN_NUMBER } from './numbers.js'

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

interface Account {
  all: Sum
  /** The rows since the last subtotal. */
  group: Sum
  /** The text that every row has, or `null` if two rows differ. */
  constant: string | undefined | null
  /** The number of rows with a number, a date or a code such as `A-100`. */
  codes: number
  /** The number of rows with a digit in a text that is not a number. */
  keys: number
  /** The number of rows with a lower-case letter. */
  small: number
  /** True if some row has a text that is neither a number nor a dash. */
  hasText: boolean
}

/** How a number compares with its column's total: equal, nearly equal, or larger. */
export type Fit = 'exact' | 'near' | 'beyond' | undefined

const MOST_LABELS = 1000
const CODE = /^[^a-z\s]{0,20}\d/
const SMALL = /^.{0,20}[a-z]/
const CAPITALS = /^\p{Lu}{6}[\p{Lu} &]*$/u

/** The sums and other statistics of a table's columns. It is lazy: it adds up the rows only when a result is needed. */
export class Ledger {
  readonly #accounts = new Map<number, Account>()
  /** The numbers of the rows that are not records. The value is true if the row ends a group. */
  readonly #leftOut = new Map<number, boolean>()
  /** How many records have each label in each column. */
  readonly #labels = new Map<string, number>()
  #rows: Iterator<Row, unknown> = [].values()
  #ahead: Row | undefined
  #count = 0
  #end = 0

  constructor(private readonly columns: readonly number[]) {}

  /** Adds up the earlier rows, except the `undecided` ones. Then it continues with `rows` as its source. */
  follow(rows: Iterable<Row>, undecided: readonly Row[]): void {
    this.upTo(undecided[0]?.number ?? Infinity)
    this.#ahead = undefined
    this.#rows = undecided.length > 0 ? [...undecided, ...rows].values() : rows[Symbol.iterator]()
  }

  leaveOut(number: number, endsGroup: boolean): void {
    this.#leftOut.set(number, endsGroup)
  }

  /** Adds up the records above row `end`. Returns false if it stopped early, after `maxRows` rows. */
  upTo(end: number, most = Infinity): boolean {
    this.#end = end
    for (let row, count = 0; (row = this.#ahead ??= this.#next()) && row.number < end; count++) {
      if (count >= most) return false
      this.#ahead = undefined
      const endsGroup = this.#leftOut.get(row.number)
      this.#leftOut.delete(row.number)
      if (endsGroup === undefined) this.#add(row)
      else if (endsGroup) for (const account of this.#accounts.values()) account.group = new Sum()
    }
    return true
  }

  /** Returns the text that every record has in a column, or `null` if they differ. */
  constantIn(index: number): Account['constant'] {
    return this.#accounts.get(index)?.constant
  }

  /** Whether this row has no digit in a column in which every other record has one. */
  lacksCode(row: Row, index: number): boolean {
    return this.#allOthersHave('codes', row, index) && !/\d/.test(row.cells[index] ?? '')
  }

  /** Whether another record has a date or a code in this column. Also true if there is no other record. */
  mayHoldKeys(row: Row, index: number): boolean {
    const own = Number(row.number < this.#end)
    return this.#count === own || (this.#accounts.get(index)?.keys ?? 0) > own
  }

  /** Whether a record has the same label as this row, in the same column. The row `ignored` does not count. */
  isShared(row: Row, index: number, ignored: Row | undefined): boolean {
    const key = keyOf(row, index)
    const apart = [...new Set([row, ignored])].filter(
      (each) => each && each.number < this.#end && keyOf(each, index) === key,
    )
    return (this.#labels.get(key) ?? 0) > apart.length
  }

  hasFigures(index: number): boolean {
    return (this.#accounts.get(index)?.all.count ?? 0) > 0
  }

  hasText(index: number): boolean {
    return this.#accounts.get(index)?.hasText === true
  }

  /** Whether this row's cell is the only one of its column in upper case. */
  shouts(row: Row, index: number): boolean {
    return this.#allOthersHave('small', row, index) && CAPITALS.test(row.cells[index]!.slice(0, 80))
  }

  /** Compares a number with the total of all other records, and with the total since the last subtotal. */
  fit(
    row: Row,
    index: number,
    reckoning: NonNullable<Label['reckoning']>,
    margin: number,
    allowsRounding = true,
  ): Fit {
    const account = this.#accounts.get(index)
    const own = readingsOf(row, index)
    if (!account || !own) return undefined
    const isAmongThem = row.number < this.#end
    const fits: Fit[] = []
    for (const sum of isAmongThem ? [account.all] : [account.all, account.group]) {
      const count = sum.count - Number(isAmongThem)
      own.forEach((value, mark) => {
        const total = sum.readings[mark]! - (isAmongThem ? value : 0)
        // A line count may include the header and the row of the count itself.
        const isCount = reckoning === 'count' && count > 0 && [0, 1, 2].includes(value - count)
        const rounded = allowsRounding || reckoning !== 1 ? count : 0
        fits.push(isCount ? 'exact' : fitOf(value, reckoned(total, count, reckoning), rounded, margin))
      })
    }
    if (fits.includes('exact')) return 'exact'
    if (fits.includes('near')) return 'near'
    return reckoning === 1 && fits[0] === 'beyond' && fits[1] === 'beyond' ? 'beyond' : undefined
  }

  #allOthersHave(trait: 'codes' | 'small', row: Row, index: number): boolean {
    const others = this.#count - Number(row.number < this.#end)
    return others > 1 && this.#accounts.get(index)?.[trait] === others
  }

  #next(): Row | undefined {
    const { done, value } = this.#rows.next()
    return done ? undefined : value
  }

  #add(row: Row): void {
    this.#count++
    for (const index of this.columns) {
      const text = row.cells[index]
      let account = this.#accounts.get(index)
      if (!account)
        this.#accounts.set(
          index,
          (account = {
            all: new Sum(),
            group: new Sum(),
            constant: text,
            codes: 0,
            keys: 0,
            small: 0,
            hasText: false,
          }),
        )
      if (account.constant !== text) account.constant = null
      const readings = readingsOf(row, index)
      if (readings) account.codes++
      else if (text !== undefined) this.#countTraits(account, text)
      if (!readings && text && isWorded(text) && labelOf(text)) this.#countLabel(keyOf(row, index))
      if (!readings) continue
      account.all.add(readings)
      account.group.add(readings)
    }
  }

  /** Callers only ask whether a count covers one row, or all rows but one. So counting stops when neither can hold. */
  #countTraits(account: Account, text: string): void {
    if (this.#count - account.codes <= 2 && CODE.test(text)) account.codes++
    if (this.#count - account.small <= 2 && SMALL.test(text)) account.small++
    account.hasText ||= /[^-–—\s]/.test(text)
    if (account.keys < 2 && /\d/.test(text)) account.keys++
  }

  #countLabel(key: string): void {
    const count = this.#labels.get(key) ?? 0
    if (count > 0 || this.#labels.size < MOST_LABELS) this.#labels.set(key, count + 1)
  }
}

function keyOf({ cells }: Row, index: number): string {
  return `${index} ${cells[index]?.slice(0, 80).trim().toLowerCase()}`
}

function reckoned(total: number, count: number, reckoning: NonNullable<Label['reckoning']>): number {
  if (reckoning === 'count') return count
  return reckoning === 'mean' ? total / count : total * reckoning
}

function fitOf(value: number, expected: number, count: number, margin: number): Fit {
  if (value === 0 && expected === 0) return 'exact'
  if (!(value / expected > 0) || expected === 0) return undefined
  const [size, distance] = [Math.abs(value), Math.abs(value - expected)]
  // Each number may have been rounded to cents after the sum was calculated.
  const isWhole = Number.isInteger(value) && Number.isInteger(expected)
  const slack = isWhole ? 0 : Math.min(0.0051 * count, size / 200)
  if (distance <= Math.max(slack, size * 1e-9)) return 'exact'
  if (distance <= size * margin) return 'near'
  return size > Math.abs(expected) ? 'beyond' : undefined
}

function readingsOf({ cells, kinds }: Row, index: number): Readings | undefined {
  const text = cells[index]
  if (text === undefined) return undefined
  if (kinds?.[index] === 'number' || CLEAN_NUMBER.test(text)) return [Number(text), Number(text)]
  const amount = amountOf(text.trim())
  return amount && [Number(amount['.'] ?? amount[',']), Number(amount[','] ?? amount['.'])]
}
