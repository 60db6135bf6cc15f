import type { Limits } from '@fastify-conneg/model'
import { tooDeepError } from '@fastify-conneg/model/internal/reading'
import { Scanner } from '../../parsing/scanner.js'
import type { StartTag } from '../../parsing/tags.js'

/**
 * Returns the start index of each shadowed element. An element is shadowed if it is not in its parent's namespace,
 * and a sibling with the same local name is. For example, RSS's `link` shadows `atom:link`.
 */
export function findShadowedElements(text: string, limits: Pick<Limits, 'depth'>): Set<number> {
  const scanner = new Scanner(text)
  const starts = new Set<number>()
  function visit(parent: StartTag, depth: number): void {
    if (depth > limits.depth) throw tooDeepError(limits, scanner.place(parent.start))
    let sameNamespace: Set<string> | undefined
    let otherNamespace: StartTag[] | undefined
    for (let child; (child = scanner.next(parent));) {
      if (child.uri === parent.uri) (sameNamespace ??= new Set()).add(child.local)
      else (otherNamespace ??= []).push(child)
      visit(child, depth + 1)
    }
    for (const { local, start } of otherNamespace ?? []) if (sameNamespace?.has(local)) starts.add(start)
  }
  visit(scanner.openRoot(), 1)
  return starts
}
