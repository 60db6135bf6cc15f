import { memoize } from '../memoize.js'
import { canOccur, leavesOf, type Leaf, type Term } from './terms.js'

/**
 * The elements that one property takes. Writing the properties in their order must be able to produce every order
 * that the content model allows. Elements that have no such fixed order share one slot, which becomes a tagged list.
 */
export interface Slot {
  leaves: readonly Leaf[]
  /** The name of the model group or substitution group that the slot represents, if it has one. */
  name?: string | undefined
}

export const idsOf = memoize(({ leaves }: Slot): ReadonlySet<string> => new Set(leaves.map(({ id }) => id)))
export const isTagged = (slot: Slot) => idsOf(slot).size > 1 || slot.leaves.some(({ head }) => head)

const overlap = (a: Slot, b: Slot): boolean =>
  a.leaves.length > b.leaves.length ? overlap(b, a) : a.leaves.some(({ id }) => idsOf(b).has(id))
const joinSlots = (slots: readonly Slot[]): Slot => ({
  leaves: slots.flatMap(({ leaves }) => leaves),
  name: slots.find(({ name }) => name)?.name,
})

/** Assigns the elements of a content model to slots. It also returns the model, with the ids that the slots use. */
export function assignSlots(given: Term): { term: Term; slots: Slot[] } {
  const term = withDistinctWildcards(given)
  const slots = slotsOf(term)
  const open = slots.filter(({ leaves }) => leaves.some(({ namespaces }) => namespaces))
  return open.length > 1 && open.some(isTagged) ? { term: given, slots: slotsOf(given) } : { term, slots }
}

/**
 * Gives two wildcards different ids if a required element is between them, because a reader can then distinguish
 * them.
 */
function withDistinctWildcards(term: Term): Term {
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

const slotsOf = memoize((term: Term): Slot[] => {
  const leaves = leavesOf(term).filter(canOccur)
  const heads = new Set(leaves.map(({ head }) => head))
  const [head] = heads.size === 1 ? heads : []
  const whole =
    leaves.length > 0 ? [{ leaves, name: head ?? (term.kind === 'leaf' ? undefined : term.name) }] : []
  if (term.kind === 'leaf' || term.max > 1 || head) return whole
  const parts = term.parts.map(slotsOf)
  return term.kind === 'sequence'
    ? sequenceSlots(parts.flat())
    : (choiceSlots(withGroupsJoined(parts)) ?? whole)
})

/** If an element appears twice in a sequence, both places and everything between them share one slot. */
function sequenceSlots(all: readonly Slot[]): Slot[] {
  const slots: Slot[] = []
  for (const slot of all) {
    const first = slots.findIndex((earlier) => overlap(earlier, slot))
    slots.push(first < 0 ? slot : joinSlots([...slots.splice(first), slot]))
  }
  return slots
}

/**
 * Joins the members of a substitution group into one slot. They arrive as branches of the choice that contains the
 * head.
 */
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
  return runs.map(({ head, slots }) => (head === undefined ? slots : [joinSlots(slots)]))
}

/** Returns one order of the slots that suits every branch of a choice, or `undefined` if there is none. */
function choiceSlots(branches: readonly Slot[][]): Slot[] | undefined {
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
      slots.splice(index, 1, ...waiting, joinSlots([same, slot]))
      next = index + waiting.length + 1
      waiting = []
    }
    slots.push(...waiting)
  }
  return slots
}
