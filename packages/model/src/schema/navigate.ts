import type { ArrayShape, ObjectShape, ScalarShape, Shape, Variant } from './shape.js'

const flattened = new WeakMap<Shape, readonly Variant[]>()

/** The shapes that a value of `shape` can have, with unions flattened. */
export function variantsOf(shape: Shape): readonly Variant[] {
  if (shape.kind !== 'union') return [shape]
  let variants = flattened.get(shape)
  if (!variants) {
    const seen = new Set<Shape>()
    const expand = (next: Shape): Variant[] => {
      if (seen.has(next)) return []
      seen.add(next)
      return next.kind === 'union' ? next.branches.flatMap(expand) : [next]
    }
    flattened.set(shape, (variants = expand(shape)))
  }
  return variants
}

/** The shape of an object's value under `key`, or `undefined` if the object does not write that key. */
export function memberShape(shape: ObjectShape, key: string): Shape | undefined {
  const property = shape.properties.get(key)
  if (property || shape.hidden.has(key)) return property?.shape
  const extra = shape.extras.find(({ pattern }) => !pattern || pattern.test(key))
  return extra && !extra.hidden ? extra.shape : undefined
}

/** Whether the active projection hides an object's value under `key`. */
export function hidesKey(shape: ObjectShape, key: string): boolean {
  if (shape.properties.has(key)) return false
  return (
    shape.hidden.has(key) ||
    shape.extras.some(
      (extra) => extra.hidden && (!extra.pattern || extra.pattern.test(key)) && !memberShape(shape, key),
    )
  )
}

export function itemShape(shape: ArrayShape, index: number): Shape | undefined {
  return shape.tuple[index] ?? shape.items
}

export function allVariants(shapes: readonly Shape[]): Variant[] {
  return [...new Set(shapes.flatMap(variantsOf))]
}

/** The names of the visible properties that the objects among `variants` declare. */
export function declaredNames(variants: readonly Variant[]): string[] {
  return [...new Set(variants.flatMap((each) => (each.kind === 'object' ? [...each.properties.keys()] : [])))]
}

export function itemShapes(variants: readonly Variant[], index: number): Shape[] {
  return variants.flatMap((variant) =>
    variant.kind === 'array' ? (itemShape(variant, index) ?? []) : variant.kind === 'any' ? variant : [],
  )
}

export function memberShapes(variants: readonly Variant[], key: string): Shape[] {
  return variants.flatMap((variant) =>
    variant.kind === 'object' ? (memberShape(variant, key) ?? []) : variant.kind === 'any' ? variant : [],
  )
}

/** The shapes directly inside a shape. */
export function childrenOf(shape: Shape): readonly Shape[] {
  switch (shape.kind) {
    case 'object':
      return [...shape.properties.values(), ...shape.extras].map((member) => member.shape)
    case 'array':
      return shape.items ? [...shape.tuple, shape.items] : shape.tuple
    case 'union':
      return shape.branches
    default:
      return []
  }
}

/** A shape and every shape inside it, once each. */
export function reachableFrom(root: Shape): Set<Shape> {
  const shapes = new Set([root])
  for (const shape of shapes) for (const child of childrenOf(shape)) shapes.add(child)
  return shapes
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Whether plain data has a shape's types, constants and required properties. Only `depth` levels are checked. */
export function fits(shape: Shape, value: unknown, depth = 1): boolean {
  if (value === null || shape.kind === 'any') return shape.nullable
  switch (shape.kind) {
    case 'union':
      return variantsOf(shape).some((variant) => fits(variant, value, depth))
    case 'scalar':
      return fitsScalar(shape, value)
    case 'array':
      return (
        Array.isArray(value) &&
        (depth === 0 ||
          value.every((item, index) => {
            const expected = itemShape(shape, index)
            return expected !== undefined && fits(expected, item, depth - 1)
          }))
      )
    case 'object':
      if (!isObject(value)) return false
      if (depth === 0) return true
      for (const property of shape.properties.values()) {
        const present = Object.hasOwn(value, property.name)
        if (present ? !fits(property.shape, value[property.name], depth - 1) : property.required) return false
      }
      return true
  }
}

function fitsScalar({ types, values }: ScalarShape, value: unknown): boolean {
  if (values) return values.includes(value)
  if (typeof value === 'number')
    return types.includes('number') || (types.includes('integer') && Number.isInteger(value))
  if (typeof value === 'bigint')
    return types.includes('bigint') || types.includes('integer') || types.includes('number')
  return (
    (typeof value === 'string' || typeof value === 'boolean') &&
    types.includes(typeof value as 'string' | 'boolean')
  )
}

/** Whether a shape accepts only strings. */
export function acceptsOnlyStrings(shape: Shape): boolean {
  return variantsOf(shape).every((variant) => variant.kind === 'scalar' && variant.types.join() === 'string')
}
