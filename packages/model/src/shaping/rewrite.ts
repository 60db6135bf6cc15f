import type { Serializer } from '../contracts.js'
import {
  fits,
  hidesKey,
  isObject,
  itemShape,
  memberShape,
  reachableFrom,
  setMember,
  variantsOf,
} from '../schema/navigate.js'
import { anyShape, type Shape, type Variant } from '../schema/shape.js'
import { exceedsJson } from './json-data.js'

// These walks follow every shape that a value might have at once. Trying a union's branches
// one after another would take exponential time on a recursive schema.

function allVariants(shapes: readonly Shape[]): Variant[] {
  return [...new Set(shapes.flatMap(variantsOf))]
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

export function afterToJson(value: object): unknown {
  const { toJSON } = value as { toJSON?: unknown }
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

/** A value without what its projected shape hides. What has nothing to hide is not copied. */
export function prune(value: unknown, shapes: readonly Shape[]): unknown {
  if (typeof value !== 'object' || value === null) return value
  const variants = allVariants(shapes).filter(({ kind }) => kind === 'object' || kind === 'array')
  if (variants.length === 0) return value
  const source = afterToJson(value)
  if (Array.isArray(source)) {
    const items = source.map((item, index) => prune(item, itemShapes(variants, index)))
    return items.every((item, index) => item === source[index]) ? value : items
  }
  if (!isObject(source)) return value

  const objects = variants.filter((variant) => variant.kind === 'object')
  const fitting = objects.length > 1 ? objects.filter((shape) => fits(shape, source)) : objects
  const candidates = fitting.length > 0 ? fitting : objects
  const result: Record<string, unknown> = {}
  let changed = false
  for (const key of Object.keys(source)) {
    // A branch that the value does not fit still hides a key, unless one that it fits declares that key.
    const judges = candidates.some((shape) => shape.properties.has(key)) ? candidates : objects
    if (judges.some((shape) => hidesKey(shape, key))) {
      changed = true
      continue
    }
    setMember(result, key, prune(source[key], memberShapes(judges, key)))
    changed ||= result[key] !== source[key]
  }
  return changed ? result : value
}

/** A value with the instances of the serializers' classes replaced, as far as its shape can write it. What has none is not copied. */
export function applySerializers(
  input: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  return replacedInside(replaced(input, shapes, serializers), shapes, serializers)
}

/** What stands for a value itself. */
export function replaced(
  input: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  if ((typeof input !== 'object' || input === null) && typeof input !== 'bigint') return input
  const serializer = closestSerializer(Object(input) as object, serializers)
  return asDeclared(serializer ? serializer.write(input as object) : input, shapes)
}

/** The rest of `applySerializers`, for a value that is replaced already. */
export function replacedInside(
  value: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value
  const variants = allVariants(shapes).filter(({ kind }) => kind !== 'scalar')
  if (variants.length === 0) return value

  const source = afterToJson(value)
  const result = withReplacedMembers(source, variants, serializers)
  // Where no schema asks for a structure, the value may be wanted as what it is, as by a codec of Zod's.
  return result === source && variants.every(({ kind }) => kind === 'any') ? value : result
}

function withReplacedMembers(
  source: unknown,
  variants: readonly Variant[],
  serializers: readonly Serializer[],
): unknown {
  if (Array.isArray(source)) {
    const items = source.map((item, index) =>
      applySerializers(item, itemShapes(variants, index), serializers),
    )
    return items.every((item, index) => Object.is(item, source[index])) ? source : items
  }
  if (!isObject(source)) return source
  // Fastify reads a declared property even where it is a getter of the class.
  const declared = variants.flatMap((variant) =>
    variant.kind === 'object' ? [...variant.properties.keys(), ...variant.hidden] : [],
  )
  const result: Record<string, unknown> = {}
  // Fastify would call the `toJSON` of what another has given.
  let changed = variants.some(({ kind }) => kind !== 'any') && typeof source.toJSON === 'function'
  for (const key of new Set([...Object.keys(source), ...declared])) {
    const member = source[key]
    if (member === undefined) continue
    setMember(result, key, applySerializers(member, memberShapes(variants, key), serializers))
    changed ||= !Object.is(result[key], member)
  }
  return changed ? result : source
}

/** A value with `toJSON` applied wherever its shape has an object or a list, for a validator to see what will be written. */
export function asWritten(value: unknown, shape: Shape): unknown {
  return replacedInside(value, [shape], [])
}

const isBase64 = (shape: Shape) => shape.kind === 'scalar' && shape.keywords.format === 'byte'
const isRecord = (shape: Shape) => shape.kind === 'object' && shape.extras.length > 0

/** Whether a shape is that of bytes or of a `Map`, which Fastify would write as their text and as `{}`. */
export function takesBuiltIn(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => isBase64(variant) || isRecord(variant))
}

const takingBuiltIns = new WeakMap<Shape, boolean>()

/** Whether a shape has such a place, at any depth. */
export function takesBuiltIns(root: Shape): boolean {
  if (!takingBuiltIns.has(root)) takingBuiltIns.set(root, [...reachableFrom(root)].some(takesBuiltIn))
  return takingBuiltIns.get(root)!
}

function asDeclared(value: unknown, shapes: readonly Shape[]): unknown {
  const takesMap = (shape: Shape) =>
    isRecord(shape) || (shape.kind === 'any' && !('toJSON' in (value as object)))
  if (value instanceof Map && allVariants(shapes).some(takesMap)) return Object.fromEntries(value)
  if (!(value instanceof Uint8Array) || !allVariants(shapes).some(isBase64)) return value
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')
}

/** Whether a value has bytes, a `Map` or an untyped `bigint` in a place of its shape. Unlike `applySerializers`, it copies nothing. */
export function holdsBuiltIns(value: unknown, shape: Shape): boolean {
  if (shape.kind === 'any') return exceedsJson(value)
  if (typeof value !== 'object' || value === null) return false
  if (value instanceof Map || value instanceof Uint8Array) return true
  if (shape.kind === 'union') return variantsOf(shape).some((variant) => holdsBuiltIns(value, variant))
  if (shape.kind === 'array')
    return (
      Array.isArray(value) &&
      value.some((item, index) => holdsBuiltIns(item, itemShape(shape, index) ?? anyShape))
    )
  if (shape.kind !== 'object') return false
  const members = afterToJson(value) as Record<string, unknown> | null
  if (!members) return false
  for (const { name, shape: inner } of shape.properties.values())
    if (holdsBuiltIns(members[name], inner)) return true
  return (
    shape.extras.length > 0 &&
    Object.keys(members).some(
      (key) => !shape.properties.has(key) && holdsBuiltIns(members[key], memberShape(shape, key) ?? anyShape),
    )
  )
}

function closestSerializer(value: object, serializers: readonly Serializer[]): Serializer | undefined {
  for (
    let prototype: unknown = Object.getPrototypeOf(value);
    prototype;
    prototype = Object.getPrototypeOf(prototype)
  ) {
    const serializer = serializers.find(({ type }) => type.prototype === prototype)
    if (serializer) return serializer
  }
  return undefined
}

/** Plain data without its null properties. A null in a list stays, since its place carries meaning. */
export function withoutNulls(data: unknown): unknown {
  if (Array.isArray(data)) return data.map(withoutNulls)
  if (!isObject(data)) return data
  const result: Record<string, unknown> = {}
  for (const key of Object.keys(data)) if (data[key] !== null) setMember(result, key, withoutNulls(data[key]))
  return result
}

/** The shape of a list's rows. A schema that is no list is taken to describe one row. */
export function rowShapeOf(list: Shape): Shape {
  const arrays = variantsOf(list).filter((variant) => variant.kind === 'array')
  if (arrays.length === 0) return list
  const branches = arrays.flatMap(({ tuple, items }) => (items ? [...tuple, items] : tuple))
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}
