import { amountOf } from './amounts.js'
import type { Row } from './grid.js'
import { isWorded, labelOf, type Label } from './labels.js'
import { CLEAN_NUMBER } from './numbers.js'

/** A value for each of the two decimal marks, since a sum is recognised before any spelling is settled. */
type Readings = [point: number, comma: number]

/** The figures of some rows in one column. */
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
  /** Since the last total. */
  group: Sum
  /** The text that every row has, or `null` once two differ. */
  constant: string | undefined | null
  /** How many rows have a figure, a date or a code such as `A-100` here. */
  codes: number
  /** How many have a digit in a text that is no figure. */
  keys: number
  /** How many have a small letter. */
  small: number
  /** True if one has a text that is no figure, and more than a dash. */
  hasText: boolean
}

/** How a figure stands to those of its column: it is what they come to, or nearly so, or more. */
export type Fit = 'exact' | 'near' | 'beyond' | undefined

const MOST_LABELS = 1000
const CODE = /^[^a-z\s]{0,20}\d/
const SMALL = /^.{0,20}[a-z]/
const CAPITALS = /^\p{Lu}{6}[\p{Lu} &]*$/u

/** What the records of a table come to. It follows the reader at a distance, and catches up only when it is asked. */
export class Ledger {
  readonly #accounts = new Map<number, Account>()
  /** The rows that are no records, and whether each ends a group. */
  readonly #leftOut = new Map<number, boolean>()
  /** How many records have each label in each column. */
  readonly #labels = new Map<string, number>()
  #rows: Iterator<Row, unknown> = [].values()
  #ahead: Row | undefined
  #count = 0
  #end = 0

  constructor(private readonly columns: readonly number[]) {}

  /** Adds up the rows so far, but for those that are `undecided`, and takes the next. */
  follow(rows: Iterable<Row>, undecided: readonly Row[]): void {
    this.upTo(undecided[0]?.number ?? Infinity)
    this.#ahead = undefined
    this.#rows = undecided.length > 0 ? [...undecided, ...rows].values() : rows[Symbol.iterator]()
  }

  leaveOut(number: number, endsGroup: boolean): void {
    this.#leftOut.set(number, endsGroup)
  }

  /** Catches up with the records above row `end`. Gives false if it has stopped short of that, after `most` rows. */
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

  /** The cell that every record has in a column, or `null` if they differ. */
  constantIn(index: number): Account['constant'] {
    return this.#accounts.get(index)?.constant
  }

  /** Whether every record but this row has digits in a column, and the row has none. */
  lacksCode(row: Row, index: number): boolean {
    return this.#allOthersHave('codes', row, index) && !/\d/.test(row.cells[index] ?? '')
  }

  /** Whether some record but this row has a date or a code in a column, or there is no other record to tell. */
  mayHoldKeys(row: Row, index: number): boolean {
    const own = Number(row.number < this.#end)
    return this.#count === own || (this.#accounts.get(index)?.keys ?? 0) > own
  }

  /** Whether a record has this row's label too, in the same column. The row `ignored` does not count. */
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

  /** Whether a row's cell is the only one of its column in capitals. */
  shouts(row: Row, index: number): boolean {
    return this.#allOthersHave('small', row, index) && CAPITALS.test(row.cells[index]!.slice(0, 80))
  }

  /** Compares a figure with the other records: all of them, and those since the last total. */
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
        // A count of lines may take in the header and the count itself.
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

  /** A count is only ever compared with one row, or with all but one. Past that it is not kept up. */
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
  // The figures may each have been rounded to cents after they were added up.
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
