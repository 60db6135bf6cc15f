import type { Limits } from '@fastify-conneg/model'
import { tooDeep } from '@fastify-conneg/model/converting'
import { Scanner } from './scanner.js'
import type { StartTag } from './tag-names.js'

/**
 * Returns the start index of each shadowed element. An element is shadowed if it is not in its parent's namespace,
 * and a sibling with the same local name is. For example, RSS's `link` shadows `atom:link`.
 */
export function findShutOut(text: string, limits: Pick<Limits, 'depth'>): Set<number> {
  const scanner = new Scanner(text)
  const starts = new Set<number>()
  function visit(parent: StartTag, depth: number): void {
    if (depth > limits.depth) throw tooDeep(limits, scanner.place(parent.start))
    let native: Set<string> | undefined
    let foreign: StartTag[] | undefined
    for (let child; (child = scanner.next(parent));) {
      if (child.uri === parent.uri) (native ??= new Set()).add(child.local)
      else (foreign ??= []).push(child)
      visit(child, depth + 1)
    }
    for (const { local, start } of foreign ?? []) if (native?.has(local)) starts.add(start)
  }
  visit(scanner.openRoot(), 1)
  return starts
}
