import { isObject, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import type { Fallbacks } from './plain.js'
import { afterToJson, itemShapes, memberShapes } from './rewrite.js'

// Shaping may take out the very property that tells a union's branches apart, and XML still has to name the right one.
// So the branch is chosen from the handler's value, and noted for the data that was made of it.

/** Fastify's own choice among a union's branches. */
type Rules = Pick<Fallbacks, 'select'>

const noted = new WeakMap<object, readonly Variant[]>()
const telling = new WeakMap<Shape, boolean>()

const isStructured = ({ kind }: Shape) => kind === 'object' || kind === 'array'

/** Whether a shape has a union whose branch could show in XML, beyond the data. */
export function showsBranches(root: Shape): boolean {
  if (!telling.has(root)) {
    const shows = (union: Shape) =>
      variantsOf(union).filter(isStructured).length > 1 &&
      (variantsOf(union).some(({ keywords }) => keywords.$id ?? keywords.title) ||
        [...reachableFrom(union)].some(({ keywords }) => keywords.xml))
    telling.set(root, [...reachableFrom(root)].some(shows))
  }
  return telling.get(root)!
}

/** Notes for each object and list in `data` which branches its counterpart in `value` can have taken. */
export function noteBranches(value: unknown, data: unknown, shapes: readonly Shape[], rules?: Rules): void {
  if (typeof data !== 'object' || data === null || typeof value !== 'object' || value === null) return
  if (shapes.every(({ kind }) => kind === 'any' || kind === 'scalar')) return
  const source = afterToJson(value)
  const taken = (shape: Shape): readonly Variant[] => {
    if (shape.kind !== 'union') return [shape]
    if (rules) return taken(shape.branches[rules.select(shape)(value)]!)
    const possible = variantsOf(shape).filter((variant) => mayTake(variant, source))
    return possible.length > 0 ? possible : variantsOf(shape)
  }
  const variants = [...new Set(shapes.flatMap(taken))]
  if (shapes.some(({ kind }) => kind === 'union')) noted.set(data, variants)

  if (Array.isArray(data) && Array.isArray(source))
    data.forEach((item, index) => noteBranches(source[index], item, itemShapes(variants, index), rules))
  else if (isObject(data) && isObject(source))
    for (const key of Object.keys(data))
      noteBranches(source[key], data[key], memberShapes(variants, key), rules)
}

/** Judges by constants and required properties alone, since a serializer may yet change the types of the values. */
function mayTake(variant: Variant, source: unknown): boolean {
  if (variant.kind !== 'object') return variant.kind === (Array.isArray(source) ? 'array' : 'any')
  if (!isObject(source)) return false
  return [...variant.properties.values()].every(({ name, shape, required }) => {
    const member = source[name]
    if (member === undefined) return !required
    return variantsOf(shape).some((each) => each.kind !== 'scalar' || admits(each, member))
  })
}

function admits({ values, types }: Variant & { kind: 'scalar' }, member: unknown): boolean {
  return values ? values.includes(member) : types.length > 0 || member === null
}

/** The branches of a union that plain data can have come through: all, unless `noteBranches` knows better. */
export function branchesFor(shape: Shape, data: unknown): readonly Variant[] {
  const variants = variantsOf(shape)
  const known = typeof data === 'object' && data !== null ? noted.get(data) : undefined
  // The copies that a projection or a selection makes of a shape share its keywords.
  const left = known && variants.filter(({ keywords }) => known.some((each) => each.keywords === keywords))
  return left?.length ? left : variants
}
