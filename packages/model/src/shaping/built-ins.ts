import { MAP_OBJECT } from '../schema/json-schema.js'
import { allVariants, itemShapes, memberShapes, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { exceedsJson } from './json-data.js'
import { literal, Program } from './program.js'

// Fastify's serializer writes bytes as their text and a `Map` as `{}`, and rounds a `bigint` under `number`.

const isBase64 = (shape: Shape) => shape.kind === 'scalar' && shape.keywords.format === 'byte'
const isNumber = (shape: Shape) => shape.kind === 'scalar' && shape.types.includes('number')
const isRecord = (shape: Shape) => shape.kind === 'object' && shape.extras.length > 0

/** Whether a shape is meant for bytes or a `Map`. */
export function takesBuiltIn(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => isBase64(variant) || isRecord(variant))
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

/** A `Map` as an object and bytes as base64, where their shapes call for that. */
export function asDeclared(value: unknown, shapes: readonly Shape[]): unknown {
  if (value instanceof Map) return mapAsDeclared(value, allVariants(shapes))
  if (!(value instanceof Uint8Array) || !allVariants(shapes).some(isBase64)) return value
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

function declaredNames(variants: readonly Variant[]): string[] {
  return [...new Set(variants.flatMap((each) => (each.kind === 'object' ? [...each.properties.keys()] : [])))]
}

type Test = (value: unknown, callsToJson: boolean) => boolean

const tests = new WeakMap<Shape, Test>()

function testFor(shape: Shape): Test {
  return tests.get(shape) ?? tests.set(shape, compileTest(shape)).get(shape)!
}

/** Whether a value has one of the three in a place of its shape where Fastify would not write it rightly. */
export function holdsBuiltIns(value: unknown, shape: Shape): boolean {
  return testFor(shape)(value, true)
}

/** The same without the cost of any `toJSON`, which may give anything. */
export function mayHoldBuiltIns(value: unknown, shape: Shape): boolean {
  return testFor(shape)(value, false)
}

/** It follows all the shapes that a value might have at once, as trying a union's branches in turn would take exponential time. */
function compileTest(root: Shape): Test {
  const program = new Program()
  const functions = new Map<string, string>()

  function test(shapes: readonly Shape[], value: string): string {
    const variants = allVariants(shapes)
    const tests = [
      variants.some(({ kind }) => kind === 'any') && `${program.constant(exceedsJson)}(${value})`,
      variants.some(isNumber) && `typeof ${value} === 'bigint'`,
      variants.some(isBase64) && `${value} instanceof Uint8Array`,
      call(variants, 'array', listBody, value),
      call(variants, 'object', objectBody, value),
    ]
    return tests.filter(Boolean).join(' || ') || 'false'
  }

  function call(all: readonly Variant[], kind: Shape['kind'], body: typeof listBody, value: string) {
    const variants = all.filter((variant) => variant.kind === kind)
    if (variants.length === 0) return false
    const key = variants
      .map((variant) => program.constant(variant))
      .sort()
      .join()
    if (!functions.has(key)) {
      const name = program.newName(kind)
      functions.set(key, name)
      program.define(name, 'input, callsToJson', body(variants))
    }
    return `${functions.get(key)}(${value}, callsToJson)`
  }

  function listBody(lists: readonly Variant[]): string {
    const longest = Math.max(...lists.map((list) => (list.kind === 'array' ? list.tuple.length : 0)))
    const items = Array.from({ length: longest + 1 }, (_, index) => itemShapes(lists, index)).flat()
    const found = test(items, 'input[index]')
    if (found === 'false') return 'return false'
    return `if (!Array.isArray(input)) return false
      for (let index = 0; index < input.length; index++) if (${found}) return true
      return false`
  }

  function objectBody(objects: readonly Variant[]): string {
    const names = declaredNames(objects)
    const declared = names.map((name) => test(memberShapes(objects, name), `source[${literal(name)}]`))
    const extras = objects.flatMap((each) => (each.kind === 'object' ? each.extras : []))
    const inExtra = test(
      extras.map(({ shape }) => shape),
      'source[key]',
    )
    const undeclared = `for (const key of Object.keys(source))
      if (!${program.constant(new Set(names))}.has(key) && (${inExtra})) return true`
    return `if (typeof input !== 'object' || input === null) return false
      if (input instanceof Map) return true
      let source = input
      if (typeof input.toJSON === 'function') {
        if (!callsToJson) return true
        if ((source = input.toJSON()) == null) return false
      }
      ${inExtra === 'false' ? '' : undeclared}
      return ${declared.join(' || ') || 'false'}`
  }

  return program.evaluate(`(value, callsToJson) => ${test([root], 'value')}`)
}
