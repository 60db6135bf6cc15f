import type { Limits } from '../contracts.js'
import { connegError, type ConnegError } from '../errors.js'
import { defaultLimits } from '../options.js'

// The unit is one value: a number, text, boolean or null in its place. That takes up to about 70 bytes of heap.

/** What an object or a list costs, without its members. */
export const CONTAINER_COST = 2
/** What an object costs in addition if some of its keys are whole numbers. */
export const INDEX_KEYS_COST = 4

const VALUES_PER_BYTE = 1.5
/** A smaller body gets the budget of one of this size, which is Fastify's default `bodyLimit`. */
const LEAST_BYTES = 1_048_576
const BYTES_PER_VALUE = 16
// eslint-disable-next-line no-control-regex
const ESCAPED = /[\0-\x1F"&<>\\]/
const LONGEST_ESCAPE = 6

/** What a member costs of an object that may have this many. A narrow object stores them in less room. */
export function costOfMember(members: number): number {
  return members <= 16 ? 1 / 2 : 1
}

/** What a text costs that the body does not spell out each time. One that JSON or XML must escape counts at that length. */
export function costOfText(text: string): number {
  let length = Buffer.byteLength(text)
  for (let at = text.search(ESCAPED); at >= 0 && at < text.length; at++)
    if (ESCAPED_CODES[text.charCodeAt(at)] === 1) length += LONGEST_ESCAPE - 1
  return length / BYTES_PER_VALUE
}

const ESCAPED_CODES = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(ESCAPED.test(String.fromCharCode(code))),
)

/** The most that the values in a JSON text can cost. */
export function costOfJson(text: string): number {
  let cost = 0
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === 0x5b || code === 0x7b) cost += CONTAINER_COST
    else if (code === 0x2c || code === 0x3a) cost++
  }
  return cost
}

/**
 * What the readers of one body, and of all its parts, may still make. A reader charges it before it makes something.
 * Each method gives false once its limit is passed, and the reader then refuses the body with the place.
 */
export class Budget {
  #values: number
  #repeats: number
  #unpackedBytes: number

  constructor(
    private readonly limits: Partial<Limits>,
    bodyBytes: number,
    /** How many times as much memory the body will take, because the server keeps copies of it. */
    copies = 1,
    /** The budget of a whole streamed body, if this one is for some of its rows. */
    private readonly whole?: Budget,
  ) {
    this.#repeats = limits.expandedNodes ?? defaultLimits.expandedNodes
    this.#values = (VALUES_PER_BYTE * Math.max(bodyBytes, LEAST_BYTES)) / copies + this.#repeats
    this.#unpackedBytes = limits.unpackedBytes ?? defaultLimits.unpackedBytes
  }

  get valuesLeft(): number {
    return this.#values
  }

  get repeatsLeft(): number {
    return this.#repeats
  }

  /** Charges values. A negative count gives back those that have been dropped. */
  make(values: number): boolean {
    return (this.#values -= values) >= 0 && (this.whole?.make(values) ?? true)
  }

  /** Charges nodes that stand nowhere in the body, such as the copies for an alias, to `limits.expandedNodes`. */
  repeat(nodes: number): boolean {
    return (this.#repeats -= nodes) >= 0
  }

  /** Charges the parts of an archive to `limits.unpackedBytes`. */
  unpack(bytes: number): boolean {
    return (this.#unpackedBytes -= bytes) >= 0
  }

  /** Adds what a body of this many bytes may make. */
  grow(bytes: number): void {
    this.#values += VALUES_PER_BYTE * bytes
  }

  /** A budget for rows that are in memory together. They count towards this one too. */
  forBatch(): Budget {
    return new Budget(this.limits, 0, 1, this)
  }
}

/** The refusal for `Budget.make`. `place` is a phrase such as `at line 3, column 7`. */
export function overBudget(place: string, extensions: Record<string, unknown> = {}): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The body expands to more values and text than a body of its size may (limits.expandedNodes). It passes that limit ${place}. Send it in smaller parts.`,
    { extensions },
  )
}
