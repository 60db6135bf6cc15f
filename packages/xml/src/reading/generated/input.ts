import type { TextSource } from '@fastify-conneg/model/internal/reading'
import { XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { isTrue } from '../../mapping/values.js'
import type { NamespaceScope } from '../../parsing/tags.js'
import { BranchChecker } from '../branch-checker.js'
import type { XmlReadContext } from '../generic/reader-base.js'
import { NO_ATTRIBUTES, SLASH, TagReader } from './tag-reader.js'
import { EXCLAMATION_MARK, fallBack, LESS_THAN } from './text-reader.js'

/**
 * Reads the content of the element that was just opened, up to its end tag. `depth` counts the element and its
 * ancestors.
 */
export type ContentReader = (input: Input, depth: number) => unknown

/** This limit keeps the call stack small, even if `limits.depth` is very high. */
const MAX_DEPTH = 256

/**
 * The state of one document in the generated reader. The generated code in `ObjectReaderGenerator` names members of
 * this class and its base classes in strings, which the compiler does not check.
 */
export class Input extends TagReader {
  /**
   * A value's position is needed only to report on that value. Only the generic reader reports, so `place` falls
   * back.
   */
  readonly source: TextSource
  readonly #maxDepth: number
  #branchChecker: BranchChecker | undefined
  /** The scope around the element that `openChild` has opened. */
  #outer: NamespaceScope = this.scope

  constructor(
    bytes: Buffer,
    { limits, timeZone, firstYear }: XmlReadContext,
    public valuesLeft: number,
  ) {
    super(bytes)
    this.source = { context: { timeZone, firstYear }, place: fallBack }
    this.#maxDepth = Math.min(limits.depth, MAX_DEPTH)
  }

  get branchChecker(): BranchChecker {
    return (this.#branchChecker ??= new BranchChecker())
  }

  /** Counts created values. The body's budget is charged for them after the whole document has been read. */
  countValues(values: number): void {
    if ((this.valuesLeft -= values) < 0) fallBack()
  }

  /** Falls back unless an element at this depth may have children. */
  checkDepth(depth: number): void {
    if (depth >= this.#maxDepth) fallBack()
  }

  /** Skips white space and comments, and reads the start tag of the next child. Returns false at an end tag. */
  openChild(): boolean {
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
  element(readContent: ContentReader, depth: number): unknown {
    const { start, nameEnd, isSelfClosing } = this
    const outer = this.#outer
    const value = this.attributes !== NO_ATTRIBUTES && this.#isNil() ? null : readContent(this, depth)
    if (!isSelfClosing) this.close(start, nameEnd)
    this.scope = outer
    return value
  }

  #isNil(): boolean {
    for (const { uri, localStart, nameEnd, value } of this.attributes)
      if (nameEnd - localStart === 3 && this.hasTextAt('nil', localStart) && uri === XSI_NAMESPACE)
        return isTrue(value)
    return false
  }
}
