import { connegError } from '../errors.js'

/** A format's overhead may be this many times the size of the data as JSON, plus `FREE_BYTES`. */
const MAX_OVERHEAD_FACTOR = 32
const FREE_BYTES = 1_000_000

/**
 * Limits the overhead that a format has and JSON does not: repeated names that come from the data, indentation, and
 * empty cells.
 */
export class OverheadLimit {
  #bytesLeft = FREE_BYTES
  #unmeasured: unknown

  constructor(data?: unknown) {
    this.#unmeasured = data
  }

  /** Sets the plain data that is written next, if a response is written value by value. */
  setData(data: unknown): void {
    this.#unmeasured = data
  }

  /** Charges bytes before they are written. The data is measured only after half of `FREE_BYTES` is used. */
  charge(bytes: number): void {
    if ((this.#bytesLeft -= bytes) >= FREE_BYTES / 2) return
    if (this.#unmeasured !== undefined) this.#bytesLeft += MAX_OVERHEAD_FACTOR * sizeAsJson(this.#unmeasured)
    this.#unmeasured = undefined
    if (this.#bytesLeft < 0)
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        `In this format, names, indenting or empty cells would make the response more than ${MAX_OVERHEAD_FACTOR} times as large as its data is as JSON. Shorten the keys, nest less deeply, or offer another format.`,
      )
  }
}

/** Escape sequences are not counted. */
function sizeAsJson(data: unknown): number {
  if (typeof data === 'string') return data.length + 2
  if (typeof data !== 'object' || data === null) return String(data).length
  let size = 2
  if (Array.isArray(data)) for (const item of data) size += sizeAsJson(item) + 1
  else for (const [key, value] of Object.entries(data)) size += key.length + 4 + sizeAsJson(value)
  return size
}

/**
 * Throws if indentation would make the output for some plain data too large. With `indentsTexts`, each line of a
 * string is indented too.
 */
export function checkIndentation(
  data: unknown,
  indentsTexts = false,
  overhead = new OverheadLimit(data),
): void {
  overhead.charge(indentationSizeOf(data, 0, indentsTexts))
}

function indentationSizeOf(data: unknown, level: number, indentsTexts: boolean): number {
  let lines = 1
  if (typeof data === 'string' && indentsTexts)
    for (let at = data.indexOf('\n'); at >= 0; at = data.indexOf('\n', at + 1)) lines++
  if (typeof data !== 'object' || data === null) return 2 * level * lines
  // The opening line and the closing line.
  let size = 4 * level
  for (const value of Array.isArray(data) ? data : Object.values(data))
    size += indentationSizeOf(value, level + 1, indentsTexts)
  return size
}
