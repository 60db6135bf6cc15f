import type { Kind, Row } from '../table/grid.js'

const KINDS: readonly (Kind | undefined)[] = [undefined, 'number', 'boolean', 'date', 'error']

/** The rows of a sheet that is read as a whole. Their cells stand in one list, which takes a third of the memory of a list for each row. */
export class StoredRows implements Iterable<Row> {
  readonly #numbers: number[] = []
  /** Where each row's cells end. Empty cells are left out. */
  readonly #ends: number[] = []
  readonly #texts: string[] = []
  /** For each text, its column times the number of kinds, plus its kind. */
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

  /** The rows with these numbers, in their order in the sheet. */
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
