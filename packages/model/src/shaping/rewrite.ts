import type { Serializer } from '../contracts.js'
import { mapMembers, ObjectBuilder } from '../objects.js'
import { allVariants, isObject, itemShapes, memberShapes, variantsOf } from '../schema/navigate.js'
import { anyShape, type Shape, type Variant } from '../schema/shape.js'
import { asDeclared } from './built-ins.js'

// These walks follow every shape that a value might have at once. Trying a union's branches
// one after another would take exponential time on a recursive schema.

export function afterToJson(value: object): unknown {
  const { toJSON } = value as { toJSON?: unknown }
  return typeof toJSON === 'function' ? toJSON.call(value) : value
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
  if ((typeof input !== 'object' || input === null) && typeof input !== 'bigint')
    return asDeclared(input, shapes)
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
  // Fastify would call the `toJSON` of what another has given.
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

/** A value with `toJSON` applied wherever its shape has an object or a list, for a validator to see what will be written. */
export function asWritten(value: unknown, shape: Shape): unknown {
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

/** Plain data without its null properties. A null in a list stays, since its place carries meaning. */
export function withoutNulls(data: unknown): unknown {
  if (Array.isArray(data)) return data.map(withoutNulls)
  if (!isObject(data)) return data
  return mapMembers(data, (member) => (member === null ? undefined : withoutNulls(member)))
}

/** The shape of a list's rows. A schema that is no list is taken to describe one row. */
export function rowShapeOf(list: Shape): Shape {
  const arrays = variantsOf(list).filter((variant) => variant.kind === 'array')
  if (arrays.length === 0) return list
  const branches = arrays.flatMap(({ tuple, items }) => (items ? [...tuple, items] : tuple))
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}
