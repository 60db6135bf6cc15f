import { randomUUID } from 'node:crypto'
import type { Shape } from '@fastify-conneg/core'
import { connegError, fits, quote, type ConnegError } from '@fastify-conneg/core/internal'
import { exactNumber } from '../reading/scalars.js'
import type { Source } from './source.js'

/** The spellings of YAML 1.2's core schema (§10.3.2). */
export const CORE_TYPES = {
  null: /^(?:~|null|Null|NULL|)$/,
  bool: /^(?:true|True|TRUE|false|False|FALSE)$/,
  int: /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/,
  float: /^(?:[-+]?(?:(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?|\.(?:inf|Inf|INF))|\.(?:nan|NaN|NAN))$/,
}
const OLD_BOOLEAN = /^(?:(y|Y|yes|Yes|YES|on|On|ON)|n|N|no|No|NO|off|Off|OFF)$/
const TYPED = new RegExp([...Object.values(CORE_TYPES), OLD_BOOLEAN].map(({ source }) => source).join('|'))
const MOST_DIGITS = 4000

/** A key such as `1000`, for which V8 would give each of js-yaml's objects 12 kB. It is marked while they hold it. */
export const INDEX = /^\d{2,10}$/
const INDEX_MARK = `#${randomUUID()}`

export function unmarked(key: string): string {
  return key.startsWith(INDEX_MARK) ? key.slice(INDEX_MARK.length) : key
}

/** A scalar that keeps its text until the schema has had its say. */
export class Scalar {
  index = 0

  constructor(
    readonly text: string,
    /** `tagged` if a tag such as `!!int` states its type, and `string` if it is one by its quotes or its tag. */
    readonly style: 'plain' | 'tagged' | 'string',
  ) {}

  static mayHaveType(text: string): boolean {
    return TYPED.test(text)
  }

  // With these two, a key such as `1.10` keeps its text.
  get [Symbol.toStringTag](): string {
    return 'Scalar'
  }

  toString(): string {
    return INDEX.test(this.text) ? INDEX_MARK + this.text : this.text
  }

  /** The value in a place that takes any of `shapes`. */
  valueFor(shapes: readonly Shape[], source: Source): unknown {
    const { text, style } = this
    if (style === 'string') return text
    const takes = (value: unknown) => shapes.some((shape) => fits(shape, value, 0))
    const takesText =
      style === 'plain' && shapes.some((shape) => shape.kind === 'scalar' && fits(shape, text))
    const choose = (value: unknown) => (takesText && !takes(value) ? text : value)

    if (CORE_TYPES.int.test(text) || CORE_TYPES.float.test(text)) {
      if (takesText && (/^[-+]?0\d/.test(text) || !takes(Number(text)) || !Number.isFinite(Number(text))))
        return text
      return this.#number(shapes, source)
    }
    if (CORE_TYPES.bool.test(text)) return choose(text.toLowerCase() === 'true')
    // `Null` is also a surname, but no program writes the string "null" without quotes.
    if (CORE_TYPES.null.test(text)) return text.startsWith('N') ? choose(null) : null
    const value = OLD_BOOLEAN.exec(text)![1] !== undefined
    return !takes(text) && takes(value) ? value : text
  }

  #number(shapes: readonly Shape[], source: Source): number | bigint {
    const isInteger = CORE_TYPES.int.test(this.text) && this.text.length <= MOST_DIGITS
    if (isInteger && shapes.some((shape) => shape.kind === 'scalar' && shape.types.includes('bigint')))
      return BigInt(this.text)
    const number = Number(this.text)
    if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
    const decimal = isInteger ? String(BigInt(this.text)) : this.text
    try {
      return exactNumber(decimal, () => '')
    } catch {
      throw source.errorAt(this.index, (place) => this.#unfit(place, Number.isNaN(number)))
    }
  }

  #unfit(place: string, isSpecial: boolean): ConnegError {
    const cause = isSpecial
      ? 'is not finite. Send a finite number, or quote it to send a string'
      : 'is too large to be read exactly. Numbers past 2^53 need a string in the schema'
    return connegError('FST_CONNEG_INVALID_VALUE', `The number ${quote(this.text)} ${place} ${cause}.`)
  }
}
