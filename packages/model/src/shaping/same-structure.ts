import { allVariants, isObject, itemShapes, memberShapes } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import { afterToJson } from './replace-values.js'

/**
 * Whether a serializer's output (`written`) has the same structure as its input (`given`). If the serializer wraps or
 * renames values, the hidden properties cannot be found in its output.
 */
export function hasSameStructure(written: unknown, given: unknown, shapes: readonly Shape[]): boolean {
  const variants = allVariants(shapes)
  const structures = variants.filter(({ kind }) => kind === 'object' || kind === 'array')
  if (structures.length === 0 || written === null) return true
  const source = typeof given === 'object' && given !== null ? afterToJson(given) : given
  if (typeof written !== 'object') return typeof source !== 'object' || structures.length < variants.length
  if (Array.isArray(written)) {
    if (!structures.some(({ kind }) => kind === 'array')) return Array.isArray(source)
    const items: unknown[] = Array.isArray(source) ? source : []
    return written.every((item, index) => hasSameStructure(item, items[index], itemShapes(structures, index)))
  }
  const objects = structures.filter((variant) => variant.kind === 'object')
  const members =
    source instanceof Map
      ? Object.fromEntries(source as Map<string, unknown>)
      : isObject(source)
        ? source
        : {}
  return Object.entries(written).every(
    ([key, member]) =>
      (key in members || objects.some(({ properties }) => properties.has(key))) &&
      hasSameStructure(member, members[key], memberShapes(objects, key)),
  )
}
