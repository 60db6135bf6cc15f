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
  readonly #originals = new Map<object, object>()
  readonly #known = new Set<unknown>()

  constructor(value: unknown) {
    this.#base = copyOf(value, (copy, original) => {
      this.#originals.set(copy, original)
      this.#known.add(original)
    })
  }

  /** Changes `current` to agree with `other`, another reading of the same body, wherever the hooks have left it alone. */
  rebase(current: unknown, other: unknown): unknown {
    return this.#rebase(current, other, this.#base)
  }

  #rebase(current: unknown, other: unknown, base: unknown): unknown {
    if (!isData(base) || !isData(other) || lengthOf(base) !== lengthOf(other))
      return isDeepStrictEqual(base, copyOf(current)) ? other : current
    // A hook may have moved the object, or have put a copy of it in its place.
    const target =
      isData(current) && !this.#known.has(current) ? current : (this.#originals.get(base) as Members)
    const own = (members: Members, key: string) => (Object.hasOwn(members, key) ? members[key] : undefined)
    for (const key of new Set([...Object.keys(base), ...Object.keys(other)])) {
      const value = this.#rebase(own(target, key), own(other, key), own(base, key))
      if (value !== undefined) setMember(target, key, value)
      else if (!Array.isArray(target)) delete target[key]
    }
    return current
  }
}

function lengthOf(value: object): number | undefined {
  return Array.isArray(value) ? value.length : undefined
}
