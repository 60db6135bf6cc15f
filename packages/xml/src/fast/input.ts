import type { Source } from '@fastify-conneg/model/converting'
import { XSI_NAMESPACE } from '@fastify-conneg/model/internal'
import { Breaches } from '../breaches.js'
import type { Scope } from '../tag-names.js'
import { isTrue } from '../values.js'
import type { Context } from '../walk.js'
import { EXCLAMATION_MARK, handOver, LESS_THAN } from './characters.js'
import { NO_ATTRIBUTES, SLASH, Tags } from './tags.js'

/**
 * Reads the content of the element that was just opened, up to its end tag. `depth` counts the element and its
 * ancestors.
 */
export type Content = (input: Input, depth: number) => unknown

/** This limit keeps the call stack small, even if `limits.depth` is very high. */
const DEEPEST = 256

/**
 * The state of one document in the generated reader. The generated code in `ObjectReaderGenerator` names members of
 * this class and its base classes in strings, which the compiler does not check.
 */
export class Input extends Tags {
  /**
   * A value's position is needed only to report on that value. Only the generic reader reports, so `place` falls
   * back.
   */
  readonly source: Source
  readonly #deepest: number
  #breaches: Breaches | undefined
  /** The scope around the element that `openChild` has opened. */
  #outer: Scope = this.scope

  constructor(
    bytes: Buffer,
    { limits, timeZone, firstYear }: Context,
    public valuesLeft: number,
  ) {
    super(bytes)
    this.source = { context: { timeZone, firstYear }, place: handOver }
    this.#deepest = Math.min(limits.depth, DEEPEST)
  }

  get breaches(): Breaches {
    return (this.#breaches ??= new Breaches())
  }

  /** Counts created values. The body's budget is charged for them after the whole document has been read. */
  make(values: number): void {
    if ((this.valuesLeft -= values) < 0) handOver()
  }

  /** Falls back unless an element at this depth may have children. */
  descend(depth: number): void {
    if (depth >= this.#deepest) handOver()
  }

  /** Skips white space and comments, and reads the start tag of the next child. Returns false at an end tag. */
  child(): boolean {
    for (;;) {
      const at = (this.at = this.afterSpace(this.at))
      const kind = this.byte(at + 1)
      if (kind === SLASH && this.byte(at) === LESS_THAN) return false
      if (kind !== EXCLAMATION_MARK) break
      this.skipComment()
    }
    this.#outer = this.scope
    this.open()
    return true
  }

  /** Reads the rest of the element that `openChild` has opened. */
  element(content: Content, depth: number): unknown {
    const { start, nameEnd, isEmpty } = this
    const outer = this.#outer
    const value = this.attributes !== NO_ATTRIBUTES && this.#isNil() ? null : content(this, depth)
    if (!isEmpty) this.close(start, nameEnd)
    this.scope = outer
    return value
  }

  #isNil(): boolean {
    for (const { uri, localStart, nameEnd, value } of this.attributes)
      if (nameEnd - localStart === 3 && this.holds('nil', localStart) && uri === XSI_NAMESPACE)
        return isTrue(value)
    return false
  }
}
