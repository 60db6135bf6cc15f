import type { Kind, Row } from '../table/grid.js'

const KINDS: readonly (Kind | undefined)[] = [undefined, 'number', 'boolean', 'date', 'error']

/**
 * Stores the rows of a sheet that is not streamed. All cells share one array, which uses a third of the memory of one
 * array per row.
 */
export class StoredRows implements Iterable<Row> {
  readonly #numbers: number[] = []
  /** The index in `#texts` at which each row ends. Empty cells are not stored. */
  readonly #ends: number[] = []
  readonly #texts: string[] = []
  /** The column and kind of each text, encoded as `column * KINDS.length + kind`. */
  readonly #places: number[] = []
  readonly #looks: Row['looks'][] = []

  add({ number, cells, kinds = [], looks }: Row): void {
    cells.forEach((text, column) => {
      if (text === undefined) return
      this.#texts.push(text)
      this.#places.push(column * KINDS.length + KINDS.indexOf(kinds[column]))
    })
    this.#looks.push(looks)
    this.#numbers.push(number)
    this.#ends.push(this.#texts.length)
  }

  *[Symbol.iterator](): Generator<Row, void> {
    for (let index = 0; index < this.#numbers.length; index++) yield this.#rowAt(index)
  }

  /** Yields the rows with these numbers, in sheet order. */
  *withNumbers(numbers: ReadonlySet<number>): Generator<Row, void> {
    for (let index = 0; index < this.#numbers.length; index++)
      if (numbers.has(this.#numbers[index]!)) yield this.#rowAt(index)
  }

  #rowAt(index: number): Row {
    const end = this.#ends[index]!
    const width = Math.floor(this.#places[end - 1]! / KINDS.length) + 1
    const [cells, kinds] = [blank<string>(width), blank<Kind>(width)]
    for (let at = this.#ends[index - 1] ?? 0; at < end; at++) {
      const place = this.#places[at]!
      const column = Math.floor(place / KINDS.length)
      cells[column] = this.#texts[at]
      kinds[column] = KINDS[place % KINDS.length]
    }
    return { number: this.#numbers[index]!, cells, kinds, looks: this.#looks[index] }
  }
}

function blank<Item>(length: number): (Item | undefined)[] {
  const items = new Array<Item | undefined>(length)
  for (let at = 0; at < length; at++) items[at] = undefined
  return items
}
