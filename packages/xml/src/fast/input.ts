import type { Source } from '@fastify-conneg/model/converting'
import { XSI_NAMESPACE } from '@fastify-conneg/model/internal'
import { Breaches } from '../breaches.js'
import type { Scope } from '../tag-names.js'
import { isTrue } from '../values.js'
import type { Context } from '../walk.js'
import { EXCLAMATION_MARK, handOver, LESS_THAN } from './characters.js'
import { NO_ATTRIBUTES, SLASH, Tags } from './tags.js'

/** Reads what the latest start tag opens, up to its end tag. `depth` counts that element and those around it. */
export type Content = (input: Input, depth: number) => unknown

/** It keeps the stack small, whatever `limits.depth` is. */
const DEEPEST = 256

/** One document on its way through the generated reader. */
export class Input extends Tags {
  /** Whatever asks for a value's place has something to say about it, and that is for the plain reader. */
  readonly source: Source
  readonly #deepest: number
  #breaches: Breaches | undefined
  /** The scope around the element that `child` has opened. */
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

  /** Counts values. The body's budget is charged for them once the document has been read. */
  make(values: number): void {
    if ((this.valuesLeft -= values) < 0) handOver()
  }

  /** Makes sure that an element at this depth may have children. */
  descend(depth: number): void {
    if (depth >= this.#deepest) handOver()
  }

  /** Opens the next child, past any space and comments. Gives false at an end tag. */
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

  /** Reads the rest of the element that `child` has opened. */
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
