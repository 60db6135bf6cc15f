import type { CellType, Row } from '../../table/grid.js'

const CELL_TYPES: readonly (CellType | undefined)[] = [undefined, 'number', 'boolean', 'date', 'error']

/**
 * Stores the rows of a sheet that is not streamed. All cells share one array, which uses a third of the memory of one
 * array per row.
 */
export class StoredRows implements Iterable<Row> {
  readonly #numbers: number[] = []
  /** The index in `#texts` at which each row ends. Empty cells are not stored. */
  readonly #ends: number[] = []
  readonly #texts: string[] = []
  /** The column and kind of each text, encoded as `column * CELL_TYPES.length + kind`. */
  readonly #columnsAndTypes: number[] = []
  readonly #formats: Row['formats'][] = []

  add({ number, cells, types = [], formats }: Row): void {
    cells.forEach((text, column) => {
      if (text === undefined) return
      this.#texts.push(text)
      this.#columnsAndTypes.push(column * CELL_TYPES.length + CELL_TYPES.indexOf(types[column]))
    })
    this.#formats.push(formats)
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
    const width = Math.floor(this.#columnsAndTypes[end - 1]! / CELL_TYPES.length) + 1
    const [cells, types] = [undefinedArray<string>(width), undefinedArray<CellType>(width)]
    for (let at = this.#ends[index - 1] ?? 0; at < end; at++) {
      const encoded = this.#columnsAndTypes[at]!
      const column = Math.floor(encoded / CELL_TYPES.length)
      cells[column] = this.#texts[at]
      types[column] = CELL_TYPES[encoded % CELL_TYPES.length]
    }
    return { number: this.#numbers[index]!, cells, types, formats: this.#formats[index] }
  }
}

function undefinedArray<Item>(length: number): (Item | undefined)[] {
  const items = new Array<Item | undefined>(length)
  for (let at = 0; at < length; at++) items[at] = undefined
  return items
}
