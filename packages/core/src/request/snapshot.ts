import { isDeepStrictEqual } from 'node:util'
import { setMember } from '@fastify-conneg/model/internal'

export type Members = Record<string, unknown>

/** Whether a value is an array or a plain object, and not a `File`, a `Date` or the like. */
export function isData(value: unknown): value is Members {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  // Query parsers make objects that stand one step above `null`, as `{}` does.
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** A deep copy of a value's arrays and plain objects, however deep they nest. */
export function copyOf(value: unknown, onCopy?: (copy: object, original: object) => void): unknown {
  const root: Members = { value }
  const pending = [root]
  for (let parent; (parent = pending.pop());) {
    for (const key of Object.keys(parent)) {
      const original = parent[key]
      if (!isData(original)) continue
      const copy = (Array.isArray(original) ? original.slice() : { ...original }) as Members
      parent[key] = copy
      onCopy?.(copy, original)
      pending.push(copy)
    }
  }
  return root.value
}

/** A body as it was before the app's hooks had it, which tells their changes from the client's values. */
export class Snapshot {
  readonly #base: unknown
  /** The body's own objects, by their copies in `#base`. */
  readonly #originals = new Map<object, object>()

  constructor(value: unknown) {
    this.#base = copyOf(value, (copy, original) => this.#originals.set(copy, original))
  }

  /** Changes `current` to agree with `other`, another reading of the same body, wherever the hooks have left it alone. */
  rebase(current: unknown, other: unknown): unknown {
    return new Rebasing(this.#originals).run(current, other, this.#base)
  }

  /** The same, on a copy. */
  rebased(current: unknown, other: unknown): unknown {
    const copies = new Map<object, object>()
    const copy = copyOf(current, (each, original) => copies.set(original, each))
    const originals = new Map([...this.#originals].map(([base, each]) => [base, copies.get(each) ?? {}]))
    return new Rebasing(originals).run(copy, other, this.#base)
  }
}

const ANY_OBJECT = Symbol('any object')
const markOf = (value: unknown) => (typeof value === 'object' && value !== null ? ANY_OBJECT : value)
const own = (members: Members, key: string) => (Object.hasOwn(members, key) ? members[key] : undefined)

class Rebasing {
  readonly #known: ReadonlySet<unknown>
  /** What the other reading has in the place of each object that has been brought in line with it. */
  readonly #counterparts = new Map<object, Members>()
  /** The values that the other reading lacks, by their keys. */
  readonly #dropped = new Map<string, Set<unknown>>()

  constructor(private readonly originals: ReadonlyMap<object, object>) {
    this.#known = new Set(originals.values())
  }

  run(current: unknown, other: unknown, base: unknown): unknown {
    const result = this.#merge(current, other, base)
    if (this.#dropped.size > 0) this.#dropCopies(result)
    return result
  }

  #merge(current: unknown, other: unknown, base: unknown): unknown {
    if (!isData(base) || !isData(other) || lengthOf(base) !== lengthOf(other))
      return isDeepStrictEqual(base, copyOf(current)) ? other : current
    // A hook may have moved the object, or have put a copy of it in its place.
    const target =
      isData(current) && !this.#known.has(current) ? current : (this.originals.get(base) as Members)
    this.#counterparts.set(target, other)
    for (const key of new Set([...Object.keys(base), ...Object.keys(other)])) {
      if (!Object.hasOwn(other, key))
        this.#dropped.set(key, (this.#dropped.get(key) ?? new Set()).add(markOf(base[key])))
      const value = this.#merge(own(target, key), own(other, key), own(base, key))
      if (value !== undefined) setMember(target, key, value)
      else if (!Array.isArray(target)) delete target[key]
    }
    return current
  }

  /** A spread such as `{ user: { ...body } }` takes a property along to a place of which the schema says nothing. */
  #dropCopies(root: unknown): void {
    const reached = new Set([root])
    for (const members of reached) {
      if (!isData(members)) continue
      const counterpart = this.#counterparts.get(members) ?? {}
      for (const [key, value] of Object.entries(members)) {
        if (!Object.hasOwn(counterpart, key) && this.#dropped.get(key)?.has(markOf(value)))
          delete members[key]
        else if (isData(value)) reached.add(value)
      }
    }
  }
}

function lengthOf(value: object): number | undefined {
  return Array.isArray(value) ? value.length : undefined
}
