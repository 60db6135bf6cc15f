import { isDecimal } from '../formats/decimals.js'
import { MAP_OBJECT } from '../schema/json-schema.js'
import { allVariants, declaredNames, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { asExactNumber } from './exact-numbers.js'
import type { Program } from './program.js'
import { hasXsdSpelling, xsdSpelling } from './xsd-spelling.js'

// Special values are those that Fastify's serializer would write wrongly, so they are converted first. It writes bytes
// as their text and a `Map` as `{}`, and it rounds a `bigint` under `number`. Decimals are special values too.

export const isBase64 = (shape: Shape) => shape.kind === 'scalar' && shape.keywords.format === 'byte'
const isRecord = (shape: Shape) => shape.kind === 'object' && shape.extras.length > 0

/** Whether a shape is meant for bytes, a `Map` or a decimal. */
export function takesBuiltIn(shape: Shape): boolean {
  return variantsOf(shape).some(
    (variant) => isBase64(variant) || isRecord(variant) || isDecimal(variant) || hasXsdSpelling(variant),
  )
}

const takingBuiltIns = new WeakMap<Shape, boolean>()

/** Whether `takesSpecialValue` is true for a shape or for any shape inside it. */
export function takesBuiltIns(root: Shape): boolean {
  if (!takingBuiltIns.has(root)) takingBuiltIns.set(root, [...reachableFrom(root)].some(takesBuiltIn))
  return takingBuiltIns.get(root)!
}

/**
 * Returns code for the object from which to read the members of the variable `name`: the result of its `toJSON`, a
 * converted `Map`, or the value itself.
 */
export function sourceCode(name: string, shape: Shape, program: Program): string {
  const fromMap = `${program.constant(mapAsDeclared)}(${name}, [${program.constant(shape)}])`
  return `typeof ${name}.toJSON === 'function' ? ${name}.toJSON() : ${name} instanceof Map ? ${fromMap} : ${name}`
}

/** Converts a `Map` to an object, bytes to base64, and a number to its exact form, if the shapes ask for that. */
export function asDeclared(value: unknown, shapes: readonly Shape[]): unknown {
  if (value instanceof Map) return mapAsDeclared(value, allVariants(shapes))
  const variants = shapes.length === 1 ? variantsOf(shapes[0]!) : allVariants(shapes)
  const spelled = typeof value === 'object' ? xsdSpelling(value, variants) : undefined
  if (spelled !== undefined) return spelled
  if (!(value instanceof Uint8Array) || !variants.some(isBase64)) return asExactNumber(value, variants)
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')
}

function mapAsDeclared(map: Map<unknown, unknown>, variants: readonly Variant[]): unknown {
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
