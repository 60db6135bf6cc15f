import { isDeepStrictEqual } from 'node:util'
import {
  andThen,
  runInTurns,
  runSync,
  type MaybePromise,
  type Steps,
} from '@fastify-conneg/model/internal/basics'
import { setMember, shallowCopy } from '@fastify-conneg/model/internal/data'

export type Members = Record<string, unknown>

/** Whether a value is an array or a plain object, and not a `File`, a `Date` or the like. */
export function isContainer(value: unknown): value is Members {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  // Query parsers create objects whose prototype inherits directly from `null`, as `Object.prototype` does.
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null
}

const OBJECTS_PER_STEP = 1000

type OnCopy = (copy: object, original: object) => void

/** Returns a deep copy of a value's arrays and plain objects, at any depth. */
export function deepCopy(value: unknown): unknown {
  return isContainer(value) ? runSync(copyInSteps(value)) : value
}

/**
 * Creates a deep copy in steps. A circular reference is left as it is. An app's parser may create one, as
 * @fastify/multipart does.
 */
export function* copyInSteps(value: unknown, onCopy?: OnCopy): Steps<unknown> {
  const root: Members = { value }
  const open = (original: Members, copy: Members) => ({
    original,
    copy,
    keys: keysOf(copy)[Symbol.iterator](),
  })
  const path = [open(root, root)]
  const ancestors = new Set<object>()
  let count = 0
  for (let parent; (parent = path.at(-1));) {
    const next = parent.keys.next()
    if (next.done) {
      ancestors.delete(path.pop()!.original)
      continue
    }
    const original = parent.copy[next.value]
    if (!isContainer(original) || ancestors.has(original)) continue
    const copy = (Array.isArray(original) ? original.slice() : shallowCopy(original)) as Members
    parent.copy[next.value] = copy
    onCopy?.(copy, original)
    ancestors.add(original)
    path.push(open(original, copy))
    if (++count % OBJECTS_PER_STEP === 0) yield
  }
  return root.value
}

/** Returns the keys or indexes. `Object.keys` would create a string for each index of a long list. */
export function keysOf(members: Members): Iterable<string | number> {
  return Array.isArray(members) ? members.keys() : Object.keys(members)
}

/** A copy of a body from before the app's hooks ran. It distinguishes the hooks' changes from the client's values. */
export class BodySnapshot {
  private constructor(
    private readonly base: unknown,
    /** Maps each copied object in `base` to the original object in the body. */
    private readonly originals: ReadonlyMap<object, object>,
  ) {}

  static of(value: unknown): MaybePromise<BodySnapshot> {
    const originals = new Map<object, object>()
    const base = runInTurns(copyInSteps(value, (copy, original) => originals.set(copy, original)))
    return andThen(base, (copy) => new BodySnapshot(copy, originals))
  }

  /**
   * Updates `current` in place with the values of `other`, which is the same body read under another projection.
   * Values that the hooks have changed are kept.
   */
  mergeInPlace(current: unknown, other: unknown): MaybePromise<unknown> {
    return runInTurns(new ThreeWayMerge(this.originals).run(current, other, this.base))
  }

  /** Like `mergeInPlace`, but it returns a copy and leaves `current` unchanged. */
  mergeIntoCopy(current: unknown, other: unknown): MaybePromise<unknown> {
    return runInTurns(this.#copyAndMerge(current, other))
  }

  *#copyAndMerge(current: unknown, other: unknown): Steps<unknown> {
    const copies = new Map<object, object>()
    const copy = yield* copyInSteps(current, (each, original) => copies.set(original, each))
    const originals = new Map<object, object>()
    for (const [base, each] of this.originals)
      if (originals.set(base, copies.get(each) ?? {}).size % OBJECTS_PER_STEP === 0) yield
    copies.clear()
    return yield* new ThreeWayMerge(originals).run(copy, other, this.base)
  }
}

const ANY_OBJECT = Symbol('any object')
const comparisonKeyOf = (value: unknown) => (typeof value === 'object' && value !== null ? ANY_OBJECT : value)
const ownValue = (members: Members, key: string | number) =>
  Object.hasOwn(members, key) ? members[key] : undefined

/**
 * A three-way merge. `base` is the snapshot, `current` has the hooks' changes, and `other` is the same body read
 * under another projection.
 */
class ThreeWayMerge {
  readonly #known = new Set<unknown>()
  /** Maps each merged object to the matching object in `other`. */
  readonly #counterparts = new Map<object, Members>()
  /** The values that are missing from `other`, by property name. */
  readonly #dropped = new Map<string | number, Set<unknown>>()

  constructor(private readonly originals: ReadonlyMap<object, object>) {}

  *run(current: unknown, other: unknown, base: unknown): Steps<unknown> {
    for (const original of this.originals.values())
      if (this.#known.add(original).size % OBJECTS_PER_STEP === 0) yield
    const result = haveSameLayout(base, other)
      ? yield* this.#merge(current, other as Members, base)
      : pickValue(current, other, base)
    this.#known.clear()
    if (this.#dropped.size > 0) yield* this.#dropCopies(result)
    return result
  }

  *#merge(current: unknown, other: Members, base: Members): Steps<unknown> {
    // A hook may have moved the object, or have put a copy of it in its place.
    const target =
      isContainer(current) && !this.#known.has(current) ? current : (this.originals.get(base) as Members)
    if (this.#counterparts.set(target, other).size % OBJECTS_PER_STEP === 0) yield
    for (const key of Array.isArray(base)
      ? base.keys()
      : new Set([...Object.keys(base), ...Object.keys(other)])) {
      if (!Object.hasOwn(other, key))
        this.#dropped.set(key, (this.#dropped.get(key) ?? new Set()).add(comparisonKeyOf(base[key])))
      const [mine, theirs, before] = [ownValue(target, key), ownValue(other, key), ownValue(base, key)]
      const value =
        haveSameLayout(before, theirs) && this.originals.has(before)
          ? yield* this.#merge(mine, theirs as Members, before)
          : pickValue(mine, theirs, before)
      if (value !== undefined) setMember(target, String(key), value)
      else if (!Array.isArray(target)) delete target[key]
    }
    return current
  }

  /**
   * Removes copies of the dropped properties. A hook's spread, such as `{ user: { ...body } }`, can copy a property
   * to a place that the schema does not describe.
   */
  *#dropCopies(root: unknown): Steps<void> {
    const reached = new Set([root])
    let count = 0
    for (const members of reached) {
      if (!isContainer(members)) continue
      const counterpart = this.#counterparts.get(members) ?? {}
      for (const key of keysOf(members)) {
        const value = members[key]
        if (!Object.hasOwn(counterpart, key) && this.#dropped.get(String(key))?.has(comparisonKeyOf(value)))
          delete members[key]
        else if (isContainer(value)) reached.add(value)
        if (++count % OBJECTS_PER_STEP === 0) yield
      }
    }
  }
}

/** Whether two values are both objects, or both lists of the same length, so that their members can be compared. */
function haveSameLayout(base: unknown, other: unknown): base is Members {
  return isContainer(base) && isContainer(other) && lengthOf(base) === lengthOf(other)
}

/** Returns `other`, unless a hook has changed the value. */
function pickValue(current: unknown, other: unknown, base: unknown): unknown {
  return Object.is(base, current) || isDeepStrictEqual(base, deepCopy(current)) ? other : current
}

function lengthOf(value: object): number | undefined {
  return Array.isArray(value) ? value.length : undefined
}
