import type { CodeBuilder } from '../code-builder.js'
import { isDecimal } from '../data/decimals.js'
import { MAP_OBJECT } from '../schema/libraries/to-json-schema.js'
import { allVariants, declaredNames, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { toExactNumber } from './exact-numbers.js'
import { hasXsdTextForm, toXsdText } from './xsd-text.js'

// Special values are those that Fastify's serializer would write wrongly, so they are converted first. It writes bytes
// as their text and a `Map` as `{}`, and it rounds a `bigint` under `number`. Decimals are special values too.

export const isBase64 = (shape: Shape) => shape.kind === 'scalar' && shape.keywords.format === 'byte'
const isRecord = (shape: Shape) => shape.kind === 'object' && shape.extras.length > 0

/** Whether a shape is meant for bytes, a `Map` or a decimal. */
export function takesSpecialValue(shape: Shape): boolean {
  return variantsOf(shape).some(
    (variant) => isBase64(variant) || isRecord(variant) || isDecimal(variant) || hasXsdTextForm(variant),
  )
}

const specialValueCache = new WeakMap<Shape, boolean>()

/** Whether `takesSpecialValue` is true for a shape or for any shape inside it. */
export function takesSpecialValueAnywhere(root: Shape): boolean {
  if (!specialValueCache.has(root))
    specialValueCache.set(root, [...reachableFrom(root)].some(takesSpecialValue))
  return specialValueCache.get(root)!
}

/**
 * Returns code for the object from which to read the members of the variable `name`: the result of its `toJSON`, a
 * converted `Map`, or the value itself.
 */
export function memberSourceCode(name: string, shape: Shape, program: CodeBuilder): string {
  const fromMap = `${program.constant(convertMap)}(${name}, [${program.constant(shape)}])`
  return `typeof ${name}.toJSON === 'function' ? ${name}.toJSON() : ${name} instanceof Map ? ${fromMap} : ${name}`
}

/** Converts a `Map` to an object, bytes to base64, and a number to its exact form, if the shapes ask for that. */
export function convertSpecialValue(value: unknown, shapes: readonly Shape[]): unknown {
  if (value instanceof Map) return convertMap(value, allVariants(shapes))
  const variants = shapes.length === 1 ? variantsOf(shapes[0]!) : allVariants(shapes)
  const spelled = typeof value === 'object' ? toXsdText(value, variants) : undefined
  if (spelled !== undefined) return spelled
  if (!(value instanceof Uint8Array) || !variants.some(isBase64)) return toExactNumber(value, variants)
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')
}

function convertMap(map: Map<unknown, unknown>, variants: readonly Variant[]): unknown {
  const takesEntries = variants.some(({ kind }) => kind === 'object' || kind === 'any')
  if (!takesEntries || 'toJSON' in map || variants.some(({ keywords }) => keywords[MAP_OBJECT])) return map
  const names = declaredNames(variants)
  // If the schema declares only members of the `Map` itself, such as `size`, those are read. Otherwise `size` means an
  // entry.
  const describesMap = names.every((name) => name in map)
  const members = names
    .filter((name) => !map.has(name) && (describesMap || !(name in Map.prototype)))
    .map((name): [string, unknown] => [name, Reflect.get(map, name)])
    .filter(([, member]) => member !== undefined && typeof member !== 'function')
  return Object.fromEntries([...map, ...members])
}
