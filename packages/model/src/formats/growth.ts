import { connegError } from '../errors.js'

/** What a format repeats may come to this many times the size of the data as JSON, and `FREE_BYTES` more. */
const MULTIPLE = 32
const FREE_BYTES = 1_000_000

/** Bounds what a writer repeats and JSON does not: names that come from the data, indenting, and empty cells. */
export class Growth {
  #left = FREE_BYTES
  #unmeasured: unknown

  constructor(data?: unknown) {
    this.#unmeasured = data
  }

  /** Says which plain data is written next, where a response is written value by value. */
  goOnWith(data: unknown): void {
    this.#unmeasured = data
  }

  /** Charges bytes before they are written. Data is measured only once the response has grown by much. */
  add(bytes: number): void {
    if ((this.#left -= bytes) >= FREE_BYTES / 2) return
    if (this.#unmeasured !== undefined) this.#left += MULTIPLE * sizeAsJson(this.#unmeasured)
    this.#unmeasured = undefined
    if (this.#left < 0)
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        `In this format, names, indenting or empty cells would make the response more than ${MULTIPLE} times as large as its data is as JSON. Shorten the keys, nest less deeply, or offer another format.`,
      )
  }
}

/** Without its escapes. */
function sizeAsJson(data: unknown): number {
  if (typeof data === 'string') return data.length + 2
  if (typeof data !== 'object' || data === null) return String(data).length
  let size = 2
  if (Array.isArray(data)) for (const item of data) size += sizeAsJson(item) + 1
  else for (const [key, value] of Object.entries(data)) size += key.length + 4 + sizeAsJson(value)
  return size
}

/** Throws for plain data that indenting would make too large. With `indentsTexts`, each line of a text is indented too. */
export function checkIndenting(data: unknown, indentsTexts = false, growth = new Growth(data)): void {
  growth.add(indentingOf(data, 0, indentsTexts))
}

function indentingOf(data: unknown, level: number, indentsTexts: boolean): number {
  let lines = 1
  if (typeof data === 'string' && indentsTexts)
    for (let at = data.indexOf('\n'); at >= 0; at = data.indexOf('\n', at + 1)) lines++
  if (typeof data !== 'object' || data === null) return 2 * level * lines
  // Its start and its end.
  let size = 4 * level
  for (const value of Array.isArray(data) ? data : Object.values(data))
    size += indentingOf(value, level + 1, indentsTexts)
  return size
}
