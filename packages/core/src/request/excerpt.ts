import { mapMembers, pointerOf } from '@fastify-conneg/model/internal'
import { isData } from './snapshot.js'
import type { Violation } from './violations.js'

const LONGEST_TEXT = 1000
const MOST_VALUES = 5000

/**
 * A copy of a body for a validator that goes on after a violation. Each violation takes memory and repeats its keys, and a
 * `maxLength` keeps a long text from a slow `pattern` only while Ajv stops at the first. So long texts are cut.
 */
export class Excerpt {
  readonly value: unknown
  /** False if the body has too many values, or too long a key. */
  isUsable = true
  readonly #cut = new Set<string>()
  readonly #path: string[] = []
  #count = 0

  /** The lists among `omitted` are emptied. */
  constructor(
    body: unknown,
    private readonly omitted?: ReadonlySet<unknown>,
  ) {
    this.value = this.#copy(body)
  }

  /** Whether a violation of the excerpt is one of the body too. */
  readonly holds = ({ instancePath = '', keyword }: Violation): boolean =>
    keyword === 'maxLength' || !this.#cut.has(instancePath)

  #copy(value: unknown): unknown {
    const isOmitted = Array.isArray(value) && this.omitted?.has(value)
    if (isOmitted || (typeof value === 'string' && value.length > LONGEST_TEXT)) {
      this.#cut.add(pointerOf(this.#path))
      return isOmitted ? [] : (value as string).slice(0, LONGEST_TEXT)
    }
    if (!isData(value)) return value
    return Array.isArray(value)
      ? value.map((item, index) => this.#member(item, String(index)))
      : mapMembers(value, (member, key) => this.#member(member, key))
  }

  #member(value: unknown, key: string): unknown {
    if (++this.#count > MOST_VALUES || key.length > LONGEST_TEXT || this.#path.length > LONGEST_TEXT)
      this.isUsable = false
    if (!this.isUsable) return undefined
    this.#path.push(key)
    const copy = this.#copy(value)
    this.#path.pop()
    return copy
  }
}
