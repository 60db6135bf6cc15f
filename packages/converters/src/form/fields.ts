import type { Limits, ObjectShape, Shape } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { forbiddenKeyError, tooDeepError } from '@fastify-conneg/model/internal/reading'
import { anyShape, memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'

/** A field value that is not just text, such as a file. The schema for the field decides how it is converted. */
export abstract class PartValue {
  abstract toValue(shape: Shape): unknown
  /** Whether this value contains all the items of a list, rather than one item. */
  abstract isWholeList(list: Shape): boolean
}

/** The shape of a field that the schema does not declare. */
export const UNDECLARED: Shape = { ...anyShape }

/** The fields that share a name prefix, keyed by the next segment of their names. */
export type FieldGroup = Map<string, FieldEntry>
/** An array holds the values of a name that is repeated or ends in `[]`. */
export type FieldEntry = string | PartValue | FieldGroup | FieldEntry[]

const DOT = 0x2e
const OPEN = 0x5b

export function formKeysError(limits: Pick<Limits, 'formKeys'>, what: string): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `${what} the limit of ${limits.formKeys} (limits.formKeys).`,
  )
}

/** Builds a tree from a form's fields. Their names may have the forms `a.b`, `a[b]`, `a[0]` and `a[]`. */
export class FieldTree {
  readonly root: FieldGroup = new Map()
  readonly #objects
  #count = 0

  constructor(
    shape: Shape,
    private readonly limits: Limits,
  ) {
    this.#objects = variantsOf(shape).filter((variant) => variant.kind === 'object')
  }

  add(name: string, value: string | PartValue): void {
    if (++this.#count > this.limits.formKeys)
      throw formKeysError(this.limits, `With ${quote(name)}, the form has more fields than`)
    const segments = this.#segmentsOf(name)
    let group = this.root
    for (let at = 0; ; at++) {
      const key = segments[at]!
      if (key === '__proto__') throw forbiddenKeyError(key, `in the field ${quote(name)}`)
      const earlier = group.get(key)
      const appends = segments[at + 1] === ''
      if (appends) at++
      if (at === segments.length - 1) {
        if (earlier === undefined) group.set(key, appends ? [value] : value)
        else if (earlier instanceof Map) throw conflictError(name)
        else if (Array.isArray(earlier)) earlier.push(value)
        else group.set(key, [earlier, value])
        return
      }
      const inner: FieldEntry = earlier ?? (appends ? [] : new Map<string, FieldEntry>())
      if (earlier === undefined) group.set(key, inner)
      if (appends && Array.isArray(inner)) group = itemFor(inner, segments, at + 1)
      else if (!appends && inner instanceof Map) group = inner
      else throw conflictError(name)
    }
  }

  #segmentsOf(name: string): string[] {
    const segments = splitName(name, this.limits.depth + 1)
    if (!segments || (segments.length > 1 && this.#isLiteralKey(name, segments[0]!))) return [name]
    if (segments.length > this.limits.depth) throw tooDeepError(this.limits, `in the field ${quote(name)}`)
    return segments
  }

  /**
   * Whether the schema uses a name such as `user.name` as one key, and not as a path. A declared object or list `user`
   * takes precedence over a pattern or `additionalProperties`.
   */
  #isLiteralKey(name: string, first: string): boolean {
    const objects = this.#objects
    if (objects.some(({ properties }) => properties.has(name))) return true
    const nests = ({ properties, hidden }: ObjectShape) =>
      hidden.has(first) || (properties.has(first) && properties.get(first)!.shape.kind !== 'scalar')
    return !objects.some(nests) && objects.some((object) => memberShape(object, name)?.kind === 'scalar')
  }
}

/**
 * Splits a name into at most `maxSegments` segments, with `''` for `[]`. Returns `undefined` if the name is not a valid
 * path, such as `a[b` or `a..b`.
 */
function splitName(name: string, maxSegments: number): string[] | undefined {
  const segments: string[] = []
  for (let start = 0; start < name.length && segments.length < maxSegments;) {
    let end: number
    if (name.charCodeAt(start) === OPEN) {
      end = name.indexOf(']', start)
      if (end < 0 || (end === start + 1 && !segments.at(-1))) return undefined
      segments.push(name.slice(start + 1, end++))
    } else {
      if (start > 0 && name.charCodeAt(start++) !== DOT) return undefined
      for (end = start; end < name.length; end++) {
        const code = name.charCodeAt(end)
        if (code === DOT || code === OPEN) break
      }
      if (end === start) return undefined
      segments.push(name.slice(start, end))
    }
    start = end
  }
  return segments.length > 0 ? segments : undefined
}

/**
 * Returns the list item to which a field such as `rows[][sku]` belongs. That is the last item, or a new one if the last
 * item already has the field.
 */
function itemFor(list: FieldEntry[], segments: readonly string[], from: number): FieldGroup {
  const last = list.at(-1)
  if (last instanceof Map) {
    let entry: FieldEntry | undefined = last
    for (let at = from; at < segments.length && entry; at++)
      entry = entry instanceof Map ? entry.get(segments[at]!) : undefined
    if (entry === undefined) return last
  }
  const item: FieldGroup = new Map()
  list.push(item)
  return item
}

function conflictError(name: string): ConnegError {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The field ${quote(name)} nests in another way than an earlier field of that name. Give a name either values or members.`,
  )
}
