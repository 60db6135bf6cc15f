import { mapMembers } from '../data/objects.js'
import { allVariants, fits, hidesKey, isObject, itemShapes, memberShapes } from '../schema/navigate.js'
import type { ObjectShape, Shape, Variant } from '../schema/shape.js'
import { afterToJson } from './replace-values.js'

// This follows every shape that a value might have at once. Trying a union's branches one after another
// would take exponential time on a recursive schema.

/**
 * Returns a value without the properties that its projected shapes hide. A value with nothing to hide is not copied.
 */
export function removeHidden(value: unknown, shapes: readonly Shape[]): unknown {
  return isStructured(value) ? removeHiddenFrom(value, structuresIn(shapes)) : value
}

function isStructured(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

/** The list and object shapes that a value may have. */
interface Structures {
  all: readonly Variant[]
  objects: readonly ObjectShape[]
}

function structuresIn(shapes: readonly Shape[]): Structures {
  const all = allVariants(shapes).filter(({ kind }) => kind === 'object' || kind === 'array')
  return { all, objects: all.filter((variant) => variant.kind === 'object') }
}

function removeHiddenFrom(value: object, { all, objects }: Structures): unknown {
  if (all.length === 0) return value
  const source = afterToJson(value)
  const visible = Array.isArray(source)
    ? removeHiddenFromItems(source, all)
    : isObject(source)
      ? removeHiddenFromMembers(source, objects)
      : source
  return visible === source ? value : visible
}

function removeHiddenFromItems(source: readonly unknown[], lists: readonly Variant[]): readonly unknown[] {
  const tupleLength = Math.max(...lists.map((list) => (list.kind === 'array' ? list.tuple.length : 0)))
  const rest = structuresIn(itemShapes(lists, tupleLength))
  let copy: unknown[] | undefined
  for (let index = 0; index < source.length; index++) {
    const item = source[index]
    if (!isStructured(item)) continue
    const visible = removeHiddenFrom(
      item,
      index < tupleLength ? structuresIn(itemShapes(lists, index)) : rest,
    )
    if (visible !== item) (copy ??= [...source])[index] = visible
  }
  return copy ?? source
}

function removeHiddenFromMembers(source: Record<string, unknown>, objects: readonly ObjectShape[]): object {
  const fitting = objects.length > 1 ? objects.filter((shape) => fits(shape, source)) : objects
  const candidates = fitting.length > 0 ? fitting : objects
  // `undefined` stands for a member that is left out.
  let changes: Map<string, unknown> | undefined
  for (const key of Object.keys(source)) {
    // A branch that the value does not fit still hides a key, unless one that it fits declares that key.
    const deciding = candidates !== objects && declares(candidates, key) ? candidates : objects
    if (hides(deciding, key)) {
      ;(changes ??= new Map()).set(key, undefined)
      continue
    }
    const member = source[key]
    const visible = isStructured(member) ? removeHidden(member, memberShapes(deciding, key)) : member
    if (!Object.is(visible, member)) (changes ??= new Map()).set(key, visible)
  }
  return changes
    ? mapMembers(source, (member, key) => (changes.has(key) ? changes.get(key) : member))
    : source
}

function declares(objects: readonly ObjectShape[], key: string): boolean {
  return objects.some((shape) => shape.properties.has(key))
}

function hides(objects: readonly ObjectShape[], key: string): boolean {
  return objects.length === 1 ? hidesKey(objects[0]!, key) : objects.some((shape) => hidesKey(shape, key))
}
