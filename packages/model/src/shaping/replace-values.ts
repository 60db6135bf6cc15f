import type { Serializer } from '../contracts.js'
import { mapMembers, ObjectBuilder } from '../data/objects.js'
import { allVariants, isObject, itemShapes, memberShapes, variantsOf } from '../schema/navigate.js'
import { anyShape, type Shape, type Variant } from '../schema/shape.js'
import { convertSpecialValue } from './special-values.js'

// These walks follow every shape that a value might have at once. Trying a union's branches
// one after another would take exponential time on a recursive schema.

export function afterToJson(value: object): unknown {
  const { toJSON } = value as { toJSON?: unknown }
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

/**
 * Applies the serializers and converts the special values, in every part of a value that its shapes can write. A part
 * without any such value is not copied.
 */
export function applySerializers(
  input: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  return replaceInside(replaceValue(input, shapes, serializers), shapes, serializers)
}

/** Replaces the value itself, but nothing inside it. */
export function replaceValue(
  input: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  if ((typeof input !== 'object' || input === null) && typeof input !== 'bigint')
    return convertSpecialValue(input, shapes)
  const serializer = closestSerializer(Object(input) as object, serializers)
  return convertSpecialValue(serializer ? serializer.write(input as object) : input, shapes)
}

/** The second half of `applySerializers`: replaces the values inside a value that has been through `replaceValue`. */
export function replaceInside(
  value: unknown,
  shapes: readonly Shape[],
  serializers: readonly Serializer[],
): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value
  const variants = allVariants(shapes).filter(({ kind }) => kind !== 'scalar')
  if (variants.length === 0) return value

  const source = afterToJson(value)
  const result = withReplacedMembers(source, variants, serializers)
  // If no schema asks for an object or list, the original value may be needed, for example by a Zod codec.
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
  if (source instanceof Map) {
    const entries = [...(source as Map<unknown, unknown>)].map(
      ([key, member]) =>
        [key, applySerializers(member, memberShapes(variants, String(key)), serializers)] as const,
    )
    return entries.every(([key, member]) => Object.is(member, source.get(key))) ? source : new Map(entries)
  }
  if (!isObject(source)) return source
  // Fastify reads a declared property even where it is a getter of the class.
  const declared = variants.flatMap((variant) =>
    variant.kind === 'object' ? [...variant.properties.keys(), ...variant.hidden] : [],
  )
  const result = new ObjectBuilder()
  // If the result of `toJSON` has its own `toJSON`, Fastify would call that too.
  let changed = variants.some(({ kind }) => kind !== 'any') && typeof source.toJSON === 'function'
  for (const key of new Set([...Object.keys(source), ...declared])) {
    const member = source[key]
    if (member === undefined) continue
    const written = applySerializers(member, memberShapes(variants, key), serializers)
    result.set(key, written)
    changed ||= !Object.is(written, member)
  }
  return changed ? result.build() : source
}

/**
 * Calls `toJSON` wherever the shape has an object or a list, so that a validator sees the data that will be written.
 */
export function withToJsonApplied(value: unknown, shape: Shape): unknown {
  return applySerializers(value, [shape], [])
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

/**
 * Returns plain data without its null properties. A null in a list stays, because the positions of the items matter.
 */
export function withoutNulls(data: unknown): unknown {
  if (Array.isArray(data)) return data.map(withoutNulls)
  if (!isObject(data)) return data
  return mapMembers(data, (member) => (member === null ? undefined : withoutNulls(member)))
}

/** Returns the shape of a list's rows. A schema that is not a list is treated as the schema of one row. */
export function rowShapeOf(list: Shape): Shape {
  const arrays = variantsOf(list).filter((variant) => variant.kind === 'array')
  if (arrays.length === 0) return list
  const branches = arrays.flatMap(({ tuple, items }) => (items ? [...tuple, items] : tuple))
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}
