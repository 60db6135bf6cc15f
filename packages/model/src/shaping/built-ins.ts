import { isDecimal } from '../formats/decimals.js'
import { MAP_OBJECT } from '../schema/json-schema.js'
import { allVariants, declaredNames, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { asExactNumber } from './exact-numbers.js'
import type { Program } from './program.js'
import { hasXsdSpelling, xsdSpelling } from './xsd-spelling.js'

// Fastify's serializer writes bytes as their text and a `Map` as `{}`, and rounds a `bigint` under `number`.

export const isBase64 = (shape: Shape) => shape.kind === 'scalar' && shape.keywords.format === 'byte'
const isRecord = (shape: Shape) => shape.kind === 'object' && shape.extras.length > 0

/** Whether a shape is meant for bytes, a `Map` or a decimal. */
export function takesBuiltIn(shape: Shape): boolean {
  return variantsOf(shape).some(
    (variant) => isBase64(variant) || isRecord(variant) || isDecimal(variant) || hasXsdSpelling(variant),
  )
}

const takingBuiltIns = new WeakMap<Shape, boolean>()

/** Whether a shape has such a place, at any depth. */
export function takesBuiltIns(root: Shape): boolean {
  if (!takingBuiltIns.has(root)) takingBuiltIns.set(root, [...reachableFrom(root)].some(takesBuiltIn))
  return takingBuiltIns.get(root)!
}

/** Code for what holds the members of the object in the variable `name`. */
export function sourceCode(name: string, shape: Shape, program: Program): string {
  const fromMap = `${program.constant(mapAsDeclared)}(${name}, [${program.constant(shape)}])`
  return `typeof ${name}.toJSON === 'function' ? ${name}.toJSON() : ${name} instanceof Map ? ${fromMap} : ${name}`
}

/** A `Map` as an object, bytes as base64 and a number as an exact one, where their shapes call for that. */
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
  // Under a schema of nothing but the map's own members, such as `size`, its count cannot be taken for an entry.
  const describesMap = names.every((name) => name in map)
  const members = names
    .filter((name) => !map.has(name) && (describesMap || !(name in Map.prototype)))
    .map((name): [string, unknown] => [name, Reflect.get(map, name)])
    .filter(([, member]) => member !== undefined && typeof member !== 'function')
  return Object.fromEntries([...map, ...members])
}
