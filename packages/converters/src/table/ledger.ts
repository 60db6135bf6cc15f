import { amountOf } from './amounts.js'
import type { Row } from './grid.js'
import { CLEAN_NUMBER } from './numbers.js'

/** A value for each of the two decimal marks, since a sum is recognised before any spelling is settled. */
type Readings = [point: number, comma: number]

interface Account {
  all: Readings
  /** Since the last total. */
  group: Readings
  /** The text that every row has, or `null` once two differ. */
  constant: string | undefined | null
}

export interface Comparison {
  /** How many of the row's cells are the sum of their column. */
  sums: number
  /** How many rows were added up. */
  rows: number
  isConstant: (index: number) => boolean
}

/** The sums of a table's columns. It follows the reader at a distance, and catches up only when it is asked. */
export class Ledger {
  readonly #accounts = new Map<number, Account>()
  /** The rows that are no records, and whether each ends a group. */
  readonly #leftOut = new Map<number, boolean>()
  #rows: Iterator<Row, unknown> = [].values()
  #ahead: Row | undefined
  #count = 0

  constructor(private readonly columns: readonly number[]) {}

  /** Adds up the rows that it has been given so far, and takes the next. */
  follow(rows: Iterable<Row, unknown>): void {
    this.#advance(Infinity)
    this.#rows = rows[Symbol.iterator]()
  }

  leaveOut(number: number, endsGroup: boolean): void {
    this.#leftOut.set(number, endsGroup)
  }

  /** Compares a row with the other records above row `end`. */
  compare(row: Row, end: number): Comparison {
    this.#advance(end)
    const isAmongThem = row.number < end
    const isSum = (index: number) => {
      const account = this.#accounts.get(index)
      return readingsOf(row, index).some((value, mark) => {
        if (!account || value === 0) return false
        const sums = isAmongThem ? [account.all[mark]! - value] : [account.all[mark]!, account.group[mark]!]
        // The figures may each have been rounded to cents after they were added up.
        const slackFor = (sum: number) =>
          Number.isInteger(value) && Number.isInteger(sum)
            ? 0.005
            : Math.min(0.0051 * this.#count, Math.abs(value) / 1000)
        return sums.some((sum) => Math.abs(sum - value) < Math.max(slackFor(sum), Math.abs(value) * 1e-9))
      })
    }
    return {
      sums: this.columns.filter(isSum).length,
      rows: this.#count - Number(isAmongThem),
      isConstant: (index) => this.#accounts.get(index)?.constant === row.cells[index],
    }
  }

  #advance(end: number): void {
    for (let row; (row = this.#ahead ??= this.#next()) && row.number < end;) {
      this.#ahead = undefined
      const endsGroup = this.#leftOut.get(row.number)
      this.#leftOut.delete(row.number)
      if (endsGroup === undefined) this.#add(row)
      else if (endsGroup) for (const account of this.#accounts.values()) account.group = [0, 0]
    }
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
      if (!account) this.#accounts.set(index, (account = { all: [0, 0], group: [0, 0], constant: text }))
      if (account.constant !== text) account.constant = null
      const [point, comma] = readingsOf(row, index)
      for (const sums of [account.all, account.group]) {
        sums[0] += point
        sums[1] += comma
      }
    }
  }
}

function readingsOf({ cells, kinds }: Row, index: number): Readings {
  const text = cells[index]
  if (text === undefined) return [0, 0]
  if (kinds?.[index] === 'number' || CLEAN_NUMBER.test(text)) return [Number(text), Number(text)]
  const amount = amountOf(text.trim())
  return [Number(amount?.['.'] ?? amount?.[','] ?? 0), Number(amount?.[','] ?? amount?.['.'] ?? 0)]
}
