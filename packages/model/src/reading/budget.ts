import type { Limits } from '../contracts.js'
import { connegError, type ConnegError } from '../errors.js'
import { defaultLimits } from '../options.js'

// Costs are counted in values. One value is a number, string, boolean or null, which takes up to about 70 bytes of
// heap.

/** The cost of an object or a list, without its members. */
export const CONTAINER_COST = 2
/** The extra cost of an object that has whole numbers as keys. */
export const INDEX_KEYS_COST = 4

const VALUES_PER_BYTE = 1.5
/** A smaller body gets the budget of one of this size, which is Fastify's default `bodyLimit`. */
const MIN_BODY_BYTES = 1_048_576
const BYTES_PER_VALUE = 16
// eslint-disable-next-line no-control-regex
const ESCAPED = /[\0-\x1F"&<>\\]/
const MAX_ESCAPE_LENGTH = 6

/** The cost of one member of an object with this many members. A small object needs less memory per member. */
export function costOfMember(members: number): number {
  return members <= 16 ? 1 / 2 : 1
}

/**
 * The cost of a text that the body can repeat without containing it again. A character that JSON or XML must escape
 * counts at its escaped length.
 */
export function costOfText(text: string): number {
  let length = Buffer.byteLength(text)
  for (let at = text.search(ESCAPED); at >= 0 && at < text.length; at++)
    if (ESCAPED_CODES[text.charCodeAt(at)] === 1) length += MAX_ESCAPE_LENGTH - 1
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
 * Limits how much data the readers may create from one body and all its parts, so that a small body cannot use much
 * memory. A reader charges the budget before it creates a value. Each charging method returns false once its limit is
 * exceeded, and the reader then throws an error with the location.
 */
export class Budget {
  #values: number
  #expandedNodes: number
  #unpackedBytes: number

  constructor(
    private readonly limits: Partial<Limits>,
    bodyBytes: number,
    /** The factor by which the body's memory use grows, because the server keeps copies of it. */
    copies = 1,
    /** The budget of a whole streamed body, if this one is for some of its rows. */
    private readonly parent?: Budget,
  ) {
    this.#expandedNodes = limits.expandedNodes ?? defaultLimits.expandedNodes
    this.#values = (VALUES_PER_BYTE * Math.max(bodyBytes, MIN_BODY_BYTES)) / copies + this.#expandedNodes
    this.#unpackedBytes = limits.unpackedBytes ?? defaultLimits.unpackedBytes
  }

  get valuesLeft(): number {
    return this.#values
  }

  get expandedNodesLeft(): number {
    return this.#expandedNodes
  }

  /** Charges a number of values. A negative number refunds values that have been dropped. */
  charge(values: number): boolean {
    return (this.#values -= values) >= 0 && (this.parent?.charge(values) ?? true)
  }

  /** Charges nodes that are not in the body itself, such as the copies for an alias, to `limits.expandedNodes`. */
  chargeExpandedNodes(nodes: number): boolean {
    return (this.#expandedNodes -= nodes) >= 0
  }

  /** Charges the decompressed size of an archive's entries to `limits.unpackedBytes`. */
  chargeUnpackedBytes(bytes: number): boolean {
    return (this.#unpackedBytes -= bytes) >= 0
  }

  /** Raises the budget by the allowance for this many more bytes of body. */
  grow(bytes: number): void {
    this.#values += VALUES_PER_BYTE * bytes
  }

  /** Creates a budget for rows that are in memory at the same time. Their values count towards this budget too. */
  forBatch(): Budget {
    return new Budget(this.limits, 0, 1, this)
  }
}

/** The error to throw when `Budget.charge` returns false. `place` is a phrase such as `at line 3, column 7`. */
export function overBudgetError(place: string, extensions: Record<string, unknown> = {}): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The body expands to more values and text than a body of its size may (limits.expandedNodes). It passes that limit ${place}. Send it in smaller parts.`,
    { extensions },
  )
}
