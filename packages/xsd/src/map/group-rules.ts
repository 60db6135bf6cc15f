import type { XsdParticle } from '@fastify-conneg/model/internal/schema'
import { memoize } from '../memoize.js'
import { omitUndefined } from './scalars.js'
import { idsOf, type Slot } from './slots.js'
import { canOccur, leavesOf, ONCE, type Leaf, type Term } from './terms.js'

/**
 * Returns the `x-groups` rules: the parts of a content model that `required` and the bounds of lists cannot express.
 */
export function groupRulesOf(
  term: Term,
  slots: readonly Slot[],
  nameOf: (leaf: Leaf) => string,
  { isMixed, isOrdered }: { isMixed: boolean; isOrdered: boolean },
): XsdParticle[] {
  const slotOf = new Map(slots.flatMap((slot) => [...idsOf(slot)].map((id) => [id, slot])))
  const slotsIn = memoize(
    (each: Term) =>
      new Set(
        leavesOf(each)
          .filter(canOccur)
          .map(({ id }) => slotOf.get(id)),
      ),
  )

  /**
   * Whether the term only limits the number of elements, so that `required` and the bounds of a list can express it.
   */
  function isCounted(each: Term): boolean {
    if (!leavesOf(each).every(canOccur)) return false
    // The bounds of a list of mixed content would count its texts too.
    if (isMixed && (each.min > 0 || each.max < Infinity)) return false
    if (each.kind === 'leaf') return true
    const isSingle = (part: Term) =>
      part.kind === 'leaf' && part.min <= 1 && (part.max === 1 || each.max === Infinity)
    return each.kind === 'choice' && slotsIn(each).size === 1 && each.parts.every(isSingle)
  }

  function particleOf(each: Term): XsdParticle {
    const min = each.min === 1 ? undefined : each.min
    const range = omitUndefined({
      min,
      max: each.max === 1 ? undefined : each.max === Infinity ? ('unbounded' as const) : each.max,
    })
    if (each.kind !== 'leaf') return { [each.kind]: each.parts.map(particleOf), ...range }
    return range ? { sequence: [nameOf(each)], ...range } : nameOf(each)
  }

  // Mixed content keeps all its elements in one list, in which the elements of `xs:all` may have any order.
  if (isMixed && !isOrdered && term.kind === 'sequence')
    return term.parts.map((part) => particleOf({ ...part, min: Math.min(part.min, term.min) }))

  // The parts of the outermost sequence are independent, unless they share a slot.
  const spans: Term[][] = []
  for (const part of term.kind === 'sequence' && term.min === 1 && term.max === 1 ? term.parts : [term]) {
    const own = slotsIn(part)
    const first = spans.findIndex((span) =>
      span.some((earlier) => [...slotsIn(earlier)].some((slot) => own.has(slot))),
    )
    spans.push(first < 0 ? [part] : [...spans.splice(first).flat(), part])
  }
  return spans
    .map((parts): Term => (parts.length === 1 ? parts[0]! : { kind: 'sequence', parts, ...ONCE }))
    .filter((each) => !isCounted(each))
    .map(particleOf)
}
