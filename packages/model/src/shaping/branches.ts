import { violatedBound } from '../schema/bounds.js'
import { isObject, itemShapes, memberShapes, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { ScalarShape, Shape, Variant } from '../schema/shape.js'
import type { FallbackRules } from './compile-to-plain.js'
import { afterToJson } from './replace-values.js'

// Shaping may remove the property that distinguishes a union's branches, but XML must still use the right branch's
// names. The branch is therefore chosen from the handler's original value, and recorded for the shaped data.

/** Fastify's own choice among a union's branches. */
type BranchRules = Pick<FallbackRules, 'select'>

const recordedBranches = new WeakMap<object, readonly Variant[]>()
/**
 * A scalar cannot be a `WeakMap` key, but shaping removes nothing from it, so its branch can be chosen later. The
 * rules for that are stored by the union's `keywords` object, which copies of the union share.
 */
const scalarRules = new WeakMap<object, BranchRules | undefined>()
const unionsWithNamedScalars = new WeakMap<Shape, readonly Shape[]>()
const branchDependenceCache = new WeakMap<Shape, boolean>()

/** Whether a shape has a union whose branches could write the same data as different XML. */
export function xmlDependsOnBranch(root: Shape): boolean {
  if (!branchDependenceCache.has(root))
    branchDependenceCache.set(
      root,
      [...reachableFrom(root)].some((shape) => hasNamedStructures(shape) || hasNamedScalars(shape)),
    )
  return branchDependenceCache.get(root)!
}

function hasNamedStructures(union: Shape): boolean {
  const variants = variantsOf(union)
  if (variants.filter(({ kind }) => kind === 'object' || kind === 'array').length < 2) return false
  return (
    variants.some(({ keywords }) => keywords.$id ?? keywords.title) ||
    [...reachableFrom(union)].some(({ keywords }) => keywords.xml)
  )
}

function hasNamedScalars(union: Shape): boolean {
  const scalars = variantsOf(union).filter((each) => each.kind === 'scalar' && each.types.length > 0)
  return new Set(scalars.map(({ keywords }) => keywords.xml)).size > 1
}

/** Records which branches `value` takes. `possibleBranches` looks them up by `data`, the shaped form of `value`. */
export function recordBranches(
  value: unknown,
  data: unknown,
  root: Shape,
  rules: BranchRules | undefined,
): void {
  if (!unionsWithNamedScalars.has(root))
    unionsWithNamedScalars.set(root, [...reachableFrom(root)].filter(hasNamedScalars))
  for (const { keywords } of unionsWithNamedScalars.get(root)!)
    scalarRules.set(keywords, rules ?? scalarRules.get(keywords))
  recordInside(value, data, [root], rules)
}

function recordInside(
  value: unknown,
  data: unknown,
  shapes: readonly Shape[],
  rules: BranchRules | undefined,
): void {
  if (typeof data !== 'object' || data === null || typeof value !== 'object' || value === null) return
  if (shapes.every(({ kind }) => kind === 'any' || kind === 'scalar')) return
  const source = afterToJson(value)
  const variants = [...new Set(shapes.flatMap((shape) => selectedBranches(value, source, shape, rules)))]
  if (shapes.some(({ kind }) => kind === 'union')) recordedBranches.set(data, variants)

  if (Array.isArray(data) && Array.isArray(source))
    data.forEach((item, index) => recordInside(source[index], item, itemShapes(variants, index), rules))
  else if (isObject(data) && isObject(source))
    for (const key of Object.keys(data))
      recordInside(source[key] ?? defaultIn(variants, key), data[key], memberShapes(variants, key), rules)
}

function defaultIn([first]: readonly Variant[], key: string): unknown {
  return first?.kind === 'object' ? first.properties.get(key)?.default : undefined
}

function selectedBranches(
  value: unknown,
  source: unknown,
  shape: Shape,
  rules: BranchRules | undefined,
): readonly Variant[] {
  if (shape.kind !== 'union') return [shape]
  try {
    if (rules) return selectedBranches(value, source, shape.branches[rules.select(shape)(value)]!, rules)
  } catch {
    // Fastify writes a default without checking that a branch accepts it.
  }
  const possible = variantsOf(shape).filter((variant) => mayMatch(variant, source))
  return possible.length > 0 ? possible : variantsOf(shape)
}

/**
 * Checks only constants, bounds and required properties, since a serializer may still change the types of the values.
 */
function mayMatch(variant: Variant, source: unknown): boolean {
  if (variant.kind === 'any') return true
  if (variant.kind === 'scalar') return typeof source !== 'object' && scalarMayMatch(variant, source)
  if (variant.kind === 'array') return Array.isArray(source)
  if (!isObject(source)) return false
  return [...variant.properties.values()].every(({ name, shape, required }) => {
    const member = source[name]
    if (member === undefined) return !required
    if (member === null) return shape.nullable
    return variantsOf(shape).some((each) => each.kind !== 'scalar' || scalarMayMatch(each, member))
  })
}

function scalarMayMatch(shape: ScalarShape, value: unknown): boolean {
  if (shape.values) return shape.values.includes(value)
  const hasBounds = typeof value === 'number' || typeof value === 'string'
  return hasBounds ? !violatedBound(shape, value) : shape.types.length > 0
}

/**
 * Returns the branches that `recordBranches` has recorded for some plain data, or all branches if none are recorded.
 */
export function possibleBranches(shape: Shape, data: unknown): readonly Variant[] {
  const variants = variantsOf(shape)
  if (typeof data !== 'object' || data === null)
    return scalarRules.has(shape.keywords)
      ? selectedBranches(data, data, shape, scalarRules.get(shape.keywords))
      : variants
  const known = recordedBranches.get(data)
  // The copies of a shape that a projection or a field selection creates share its `keywords` object.
  const matching =
    known && variants.filter(({ keywords }) => known.some((each) => each.keywords === keywords))
  return matching?.length ? matching : variants
}
