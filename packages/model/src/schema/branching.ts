import { isObject } from './navigate.js'
import type { SchemaNode } from './references.js'

/** An `anyOf`, a `oneOf`, or an `if` with its `then` and `else`. */
export interface Branching {
  node: SchemaNode
  keyword: 'anyOf' | 'oneOf' | 'if'
  options: readonly unknown[]
}

/**
 * Several branchings on one value multiply its branches. Above this many combinations, the later branchings are merged
 * into the shape and get no branches of their own.
 */
const MAX_COMBINATIONS = 64

export function branchingsOf(parts: readonly SchemaNode[]): Branching[] {
  const found: Branching[] = []
  for (const node of parts) {
    if (Array.isArray(node.anyOf)) found.push({ node, keyword: 'anyOf', options: node.anyOf })
    if (Array.isArray(node.oneOf)) found.push({ node, keyword: 'oneOf', options: node.oneOf })
    if (node.if && (node.then || node.else))
      found.push({ node, keyword: 'if', options: [node.then, node.else] })
  }
  return found
}

/** Counts the branches that a schema would have, including those of nested branchings. */
export class BranchCounter {
  readonly #counts = new Map<unknown, number>()

  constructor(private readonly partsOf: (schema: unknown) => SchemaNode[]) {}

  /**
   * Returns the branchings of one value that would exceed `MAX_COMBINATIONS`. The first is never returned, because the
   * schema itself lists all of its branches.
   */
  overLimit(branchings: readonly Branching[]): Branching[] {
    if (branchings.length < 2) return []
    let product = 1
    return branchings.filter(
      (each, at) => (product *= this.#countBranching(each)) > MAX_COMBINATIONS && at > 0,
    )
  }

  #countBranching({ options }: Branching): number {
    return options.reduce<number>((sum, option) => sum + this.#countSchema(option), 0)
  }

  #countSchema(schema: unknown): number {
    if (!isObject(schema)) return 1
    if (!this.#counts.has(schema)) {
      // A schema may be one of its own branches.
      this.#counts.set(schema, 1)
      const count = branchingsOf(this.partsOf(schema)).reduce(
        (product, each) => product * this.#countBranching(each),
        1,
      )
      this.#counts.set(schema, count)
    }
    return this.#counts.get(schema)!
  }
}
