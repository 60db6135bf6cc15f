import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError, type ErrorCode } from '@fastify-conneg/model/internal/basics'
import { mapMembers, ObjectBuilder } from '@fastify-conneg/model/internal/data'
import {
  budgetOf,
  CONTAINER_COST,
  forbiddenKeyError,
  INDEX_KEYS_COST,
  isForbiddenKey,
  overBudgetError,
  tooDeepError,
  type Budget,
} from '@fastify-conneg/model/internal/reading'
import { LargeInteger, resolveLargeIntegers } from './large-integers.js'

/** The length of a list or map that continues until an end marker. */
export const INDEFINITE_LENGTH = -1

// RFC 3339 can represent only the years 0000 to 9999.
const FIRST_SECOND = -62_167_219_200
const LAST_SECOND = 253_402_300_799

/** The base class of the CBOR and MessagePack decoders. Both return the value that the same data has in JSON. */
export abstract class BinaryDecoder {
  protected offset = 0
  protected readonly view: DataView
  protected readonly budget: Budget
  /** The body as a string with one character per byte. Slicing it is much faster than decoding each ASCII string. */
  readonly #characters: string
  /**
   * The keys of the previous map at each depth. The next map usually repeats them, and repeated keys need no checks.
   */
  readonly #keys: string[][] = []
  #depth = 0
  #hasLargeIntegers = false

  constructor(
    private readonly format: string,
    protected readonly bytes: Buffer,
    protected readonly context: Pick<ReadContext, 'shape' | 'limits'>,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.#characters = bytes.toString('latin1')
    this.budget = budgetOf(context, bytes.length)
  }

  /** Reads the next item. As in `JSON.stringify`, `undefined` is omitted from a map and becomes null elsewhere. */
  protected abstract item(): unknown
  /** Whether an item that starts with this byte is a string or an integer. */
  protected abstract canBeKey(head: number): boolean

  /** Skips the end marker of an indefinite-length item if it comes next. Returns whether it did. */
  protected skipEndMarker(): boolean {
    return false
  }

  read(): unknown {
    const value = this.item() ?? null
    if (this.offset < this.bytes.length) throw this.malformed('more bytes follow the value', this.offset)
    return this.#hasLargeIntegers ? resolveLargeIntegers(value, [this.context.shape]) : value
  }

  /** Skips `length` bytes, and returns the offset at which they start. */
  protected advance(length: number): number {
    const start = this.offset
    if (length > this.bytes.length - start) throw this.#truncatedError(start)
    this.offset = start + length
    return start
  }

  protected slice(length: number): Buffer {
    return this.bytes.subarray(this.advance(length), this.offset)
  }

  protected text(length: number): string {
    const { bytes } = this
    const start = this.advance(length)
    const end = start + length
    let bits = 0
    for (let at = start; at < end; at++) bits |= bytes[at]!
    if (bits < 0x80) return this.#characters.slice(start, end)
    const text = bytes.toString('utf8', start, end)
    if (!text.includes('\uFFFD') || isUtf8(bytes.subarray(start, end))) return text
    const message = `The text at byte ${start} is not valid UTF-8. Encode it so, or send it as a byte string.`
    throw this.error('FST_CONNEG_INVALID_ENCODING', message, start)
  }

  protected list(length: number, start: number): unknown[] {
    this.#enter(length, start)
    // A growing array allocates room for 17 items at once. That would waste memory for a body of many short lists.
    const items: unknown[] = length > 0 && length < 17 ? new Array<unknown>(length) : []
    for (let index = 0; length === INDEFINITE_LENGTH ? !this.skipEndMarker() : index < length; index++) {
      this.#charge(1, start)
      items[index] = this.item() ?? null
    }
    this.#depth--
    return items
  }

  protected map(length: number, start: number): Record<string, unknown> {
    this.#enter(length, start)
    const known = (this.#keys[this.#depth] ??= [])
    const members = new ObjectBuilder()
    let hasGaps = false
    for (let index = 0; length === INDEFINITE_LENGTH ? !this.skipEndMarker() : index < length; index++) {
      const keyStart = this.offset
      this.#charge(1, keyStart)
      const read = this.#key()
      if (read !== known[index]) {
        if (read === '__proto__') throw forbiddenKeyError(read, `at byte ${keyStart}`)
        if (members.has(read)) throw this.malformed(`the key ${quote(read)} is given twice`, keyStart)
        if (index < known.length) known.length = index
        known.push(read)
      }
      const key = known[index]!
      const value = this.item()
      members.set(key, value)
      if (value === undefined) hasGaps = true
      else if (typeof value === 'object' && isForbiddenKey(key, value))
        throw forbiddenKeyError(key, `at byte ${keyStart}`)
    }
    this.#depth--
    if (members.hasIndexKeys) this.#charge(INDEX_KEYS_COST, start)
    return hasGaps ? mapMembers(members.build(), (value) => value) : members.build()
  }

  #charge(values: number, offset: number): void {
    if (!this.budget.charge(values)) throw overBudgetError(`at byte ${offset}`, { offset })
  }

  #key(): string {
    const start = this.offset
    if (start < this.bytes.length && !this.canBeKey(this.bytes[start]!))
      throw this.unsupported('a key that is neither a text nor an integer', start)
    const key = this.item() as string | number | LargeInteger
    return typeof key === 'string' ? key : key instanceof LargeInteger ? key.digits : String(key)
  }

  #enter(length: number, start: number): void {
    if (++this.#depth > this.context.limits.depth) throw tooDeepError(this.context.limits, `at byte ${start}`)
    // Each item takes at least a byte.
    if (length > this.bytes.length - this.offset) throw this.#truncatedError(start)
    this.#charge(CONTAINER_COST, start)
  }

  protected integer(value: bigint, start: number): number | LargeInteger {
    const number = Number(value)
    if (Number.isSafeInteger(number)) return number
    this.#hasLargeIntegers = true
    return new LargeInteger(String(value), start)
  }

  protected float(value: number, start: number): number {
    if (Number.isFinite(value)) return value
    throw this.unsupported(`the number ${value}`, start)
  }

  /** Formats a time as `Date` does in JSON, with more fractional digits if the time is more precise. */
  protected time(seconds: number, nanoseconds: number, start: number): string {
    if (seconds < FIRST_SECOND || seconds > LAST_SECOND)
      throw this.unsupported('a time outside the years 0 to 9999', start)
    const fraction = String(nanoseconds)
      .padStart(9, '0')
      .replace(/(?:000){1,2}$/, '')
    return `${new Date(seconds * 1000).toISOString().slice(0, 20)}${fraction}Z`
  }

  #truncatedError(offset: number): ConnegError {
    return this.malformed('the body ends before the item is complete', offset)
  }

  protected malformed(cause: string, offset: number): ConnegError {
    return this.error(
      'FST_CONNEG_MALFORMED_BODY',
      `Malformed ${this.format} at byte ${offset}: ${cause}.`,
      offset,
    )
  }

  protected unsupported(what: string, offset: number): ConnegError {
    const message = `The body has ${what} at byte ${offset}, which JSON's data model lacks. Send plain maps, lists, texts and numbers.`
    return this.error('FST_CONNEG_INVALID_VALUE', message, offset)
  }

  protected error(code: ErrorCode, message: string, offset: number): ConnegError {
    return connegError(code, message, { extensions: { offset } })
  }
}
