import { mapMembers, toPointer } from '@fastify-conneg/model/internal/data'
import { isContainer } from './snapshot.js'
import type { Violation } from './violations.js'

const MAX_STRING_LENGTH = 1000
const MAX_VALUES = 5000

/**
 * A size-limited copy of a body, for a validator that continues after the first violation (Ajv's `allErrors`).
 *
 * The number of values and the length of keys are limited, because each violation takes memory and repeats its keys.
 * Long strings are truncated, because `maxLength` protects a slow `pattern` only if Ajv stops at the first violation.
 */
export class TruncatedBody {
  readonly value: unknown
  /** False if the body has too many values, is nested too deeply, or has a key that is too long. */
  isUsable = true
  readonly #truncatedPaths = new Set<string>()
  readonly #path: string[] = []
  #count = 0

  /** The lists in `omitted` are copied as empty lists. */
  constructor(
    body: unknown,
    private readonly omitted?: ReadonlySet<unknown>,
  ) {
    this.value = this.#copy(body)
  }

  /** Whether a violation in this copy is also a violation in the real body. */
  readonly appliesToOriginal = ({ instancePath = '', keyword }: Violation): boolean =>
    keyword === 'maxLength' || !this.#truncatedPaths.has(instancePath)

  #copy(value: unknown): unknown {
    const isOmitted = Array.isArray(value) && this.omitted?.has(value)
    if (isOmitted || (typeof value === 'string' && value.length > MAX_STRING_LENGTH)) {
      this.#truncatedPaths.add(toPointer(this.#path))
      return isOmitted ? [] : (value as string).slice(0, MAX_STRING_LENGTH)
    }
    if (!isContainer(value)) return value
    return Array.isArray(value)
      ? value.map((item, index) => this.#copyMember(item, String(index)))
      : mapMembers(value, (member, key) => this.#copyMember(member, key))
  }

  #copyMember(value: unknown, key: string): unknown {
    if (++this.#count > MAX_VALUES || key.length > MAX_STRING_LENGTH || this.#path.length > MAX_STRING_LENGTH)
      this.isUsable = false
    if (!this.isUsable) return undefined
    this.#path.push(key)
    const copy = this.#copy(value)
    this.#path.pop()
    return copy
  }
}
