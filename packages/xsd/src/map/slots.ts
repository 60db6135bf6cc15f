import { memoized } from '../memo.js'
import { canOccur, leavesOf, type Leaf, type Term } from './terms.js'

/**
 * The elements that one property takes. Writing the properties in their order must give every order that the content
 * model allows. Elements for which no such order exists share one slot, which is a list of tagged items.
 */
export interface Slot {
  leaves: readonly Leaf[]
  /** The name of the group that it stands for, if that has one. */
  name?: string | undefined
}

export const idsOf = memoized(({ leaves }: Slot): ReadonlySet<string> => new Set(leaves.map(({ id }) => id)))
export const isTagged = (slot: Slot) => idsOf(slot).size > 1 || slot.leaves.some(({ head }) => head)

const overlap = (a: Slot, b: Slot): boolean =>
  a.leaves.length > b.leaves.length ? overlap(b, a) : a.leaves.some(({ id }) => idsOf(b).has(id))
const joined = (slots: readonly Slot[]): Slot => ({
  leaves: slots.flatMap(({ leaves }) => leaves),
  name: slots.find(({ name }) => name)?.name,
})

/** The slots of a content model, and the model with the ids that they use. */
export function arrange(given: Term): { term: Term; slots: Slot[] } {
  const term = withWildcardsApart(given)
  const slots = slotsOf(term)
  const open = slots.filter(({ leaves }) => leaves.some(({ namespaces }) => namespaces))
  return open.length > 1 && open.some(isTagged) ? { term: given, slots: slotsOf(given) } : { term, slots }
}

/** A reader can tell two wildcards apart if a required element stands between them. */
function withWildcardsApart(term: Term): Term {
  if (term.kind !== 'sequence' || term.max > 1) return term
  let passed = 0
  const renamed = (each: Term): Term =>
    !leavesOf(each).some(({ namespaces }) => namespaces)
      ? each
      : each.kind !== 'leaf'
        ? { ...each, parts: each.parts.map(renamed) }
        : { ...each, id: `*${passed}` }
  const parts = term.parts.map((part) => {
    if (part.kind === 'leaf' && part.element && part.min > 0) passed++
    return renamed(part)
  })
  return { ...term, parts }
}

const slotsOf = memoized((term: Term): Slot[] => {
  const leaves = leavesOf(term).filter(canOccur)
  const heads = new Set(leaves.map(({ head }) => head))
  const [head] = heads.size === 1 ? heads : []
  const whole =
    leaves.length > 0 ? [{ leaves, name: head ?? (term.kind === 'leaf' ? undefined : term.name) }] : []
  if (term.kind === 'leaf' || term.max > 1 || head) return whole
  const parts = term.parts.map(slotsOf)
  return term.kind === 'sequence' ? inSequence(parts.flat()) : (inChoice(withGroupsJoined(parts)) ?? whole)
})

/** An element that comes again later shares its slot with all that stands between. */
function inSequence(all: readonly Slot[]): Slot[] {
  const slots: Slot[] = []
  for (const slot of all) {
    const first = slots.findIndex((earlier) => overlap(earlier, slot))
    slots.push(first < 0 ? slot : joined([...slots.splice(first), slot]))
  }
  return slots
}

/** The members of a substitution group are branches of the choice in which its head stands, but have one slot. */
function withGroupsJoined(branches: readonly Slot[][]): Slot[][] {
  const headOf = (branch: readonly Slot[] | undefined) =>
    branch?.length === 1 && branch[0]!.leaves.every(({ head }) => head === branch[0]!.name)
      ? branch[0]!.name
      : undefined
  const runs: { head: string | undefined; slots: Slot[] }[] = []
  for (const branch of branches) {
    const head = headOf(branch)
    if (head !== undefined && head === runs.at(-1)?.head) runs.at(-1)!.slots.push(...branch)
    else runs.push({ head, slots: [...branch] })
  }
  return runs.map(({ head, slots }) => (head === undefined ? slots : [joined(slots)]))
}

/** One order that suits every branch, or `undefined` if they disagree. */
function inChoice(branches: readonly Slot[][]): Slot[] | undefined {
  const slots: Slot[] = []
  for (const branch of branches) {
    let next = 0
    let waiting: Slot[] = []
    for (const slot of branch) {
      const [same, ...others] = slots.filter((earlier) => overlap(earlier, slot))
      if (!same) {
        waiting.push(slot)
        continue
      }
      const index = slots.indexOf(same)
      if (others.length > 0 || index < next) return undefined
      slots.splice(index, 1, ...waiting, joined([same, slot]))
      next = index + waiting.length + 1
      waiting = []
    }
    slots.push(...waiting)
  }
  return slots
}
