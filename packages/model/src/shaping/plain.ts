import { isIndexKey, ObjectBuilder, setMember } from '../objects.js'
import type { ArrayShape, ObjectShape, Property, ScalarShape, Shape, UnionShape } from '../schema/shape.js'
import { sourceCode } from './built-ins.js'
import { literal, Program } from './program.js'
import { prune } from './prune.js'

/** Fastify's rules for the values that the generated code does not handle itself. */
export interface Fallbacks {
  coerce(shape: Shape): (value: unknown) => unknown
  select(shape: UnionShape): (value: unknown) => number
  /**
   * True if one branch may declare a property that another branch hides. The result then goes through `removeHidden`.
   */
  needsPruning(shape: UnionShape): boolean
}

export const TYPE_TESTS = {
  string: (value: string) => `typeof ${value} === 'string'`,
  boolean: (value: string) => `typeof ${value} === 'boolean'`,
  integer: (value: string) => `Number.isInteger(${value})`,
  number: (value: string) => `Number.isFinite(${value})`,
  bigint: () => 'false',
}

/** Code that tests whether Fastify would write the variable `value` as it is. */
function unchangedTest(shape: ScalarShape, value: string): string {
  const constant = shape.keywords.const as string | number | boolean | null | undefined
  if (constant !== undefined) return `${value} === ${literal(constant)}`
  return shape.types.map((type) => TYPE_TESTS[type](value)).join(' || ') || 'false'
}

/**
 * Returns code that throws if the variable `object` lacks one of `others`, or lacks a required key that has no schema.
 */
export function requiredKeysCheck(
  shape: ObjectShape,
  object: string,
  others: readonly Property[] = [],
): string {
  const required = Array.isArray(shape.keywords.required) ? (shape.keywords.required as string[]) : []
  return required
    .filter((name) => !shape.properties.has(name) && !shape.hidden.has(name))
    .concat(others.map(({ name }) => name))
    .map((name) => `if (${object}[${literal(name)}] === undefined) ${throwRequired(name)}`)
    .join('\n')
}

export function throwRequired(name: string): string {
  return `throw new Error(${literal(missing(name))})`
}

export function missing(name: string): string {
  return `${JSON.stringify(name)} is required!`
}

/**
 * Returns a property's default as plain data. Fastify writes a default unfiltered, but hidden properties must be
 * removed.
 */
export function defaultOf(property: Property): unknown {
  return prune(JSON.parse(JSON.stringify(property.default)), [property.shape])
}

/**
 * JSON uses the property order of Fastify's output, which is 'required first'. Other formats use the schema's order.
 */
export type Order = 'schema' | 'required first'

export function inOrder(shape: ObjectShape, order: Order): Property[] {
  const properties = [...shape.properties.values()]
  return order === 'schema' ? properties : properties.sort((a, b) => Number(b.required) - Number(a.required))
}

/**
 * Compiles a function that copies a handler's value to plain data. The copy holds exactly what Fastify's JSON would.
 */
export function compilePlain(root: Shape, fallbacks: Fallbacks, order: Order): (value: unknown) => unknown {
  const program = new Program()
  const functions = new Map<Shape, string>()

  function expression(shape: Shape, value: string): string {
    if (shape.kind === 'any') return `${program.constant(fallbacks.coerce(shape))}(${value})`
    if (shape.kind === 'scalar') {
      // Comparing with 0 turns -0, which JSON does not write, into 0.
      const same = shape.types.some((type) => type === 'number' || type === 'integer')
        ? `(${value} === 0 ? 0 : ${value})`
        : value
      return `(${unchangedTest(shape, value)} ? ${same} : ${program.constant(fallbacks.coerce(shape))}(${value}))`
    }
    let name = functions.get(shape)
    if (!name) {
      functions.set(shape, (name = program.newName(shape.kind)))
      program.define(
        name,
        'input',
        shape.kind === 'object'
          ? objectBody(shape)
          : shape.kind === 'array'
            ? arrayBody(shape)
            : unionBody(shape),
      )
    }
    return `${name}(${value})`
  }

  function objectBody(shape: ObjectShape): string {
    const mayHaveIndexKeys = shape.extras.length > 0 || [...shape.properties.keys()].some(isIndexKey)
    return `
      if (input == null) return ${shape.nullable ? 'null' : '{}'}
      const source = ${sourceCode('input', shape, program)}
      if (source == null) return ${shape.keywords.nullable === true ? 'null' : '{}'}
      ${requiredKeysCheck(shape, 'source')}
      const result = {}
      ${mayHaveIndexKeys ? `const builder = new ${program.constant(ObjectBuilder)}(result)` : ''}
      let value
      ${inOrder(shape, order).map(propertyCode).join('\n')}
      ${extrasCode(shape)}
      return ${mayHaveIndexKeys ? 'builder.build()' : 'result'}`
  }

  function propertyCode(property: Property): string {
    const key = literal(property.name)
    const assign = (code: string) =>
      property.name === '__proto__'
        ? `${program.constant(setMember)}(result, ${key}, ${code})`
        : isIndexKey(property.name)
          ? `builder.set(${key}, ${code})`
          : `result[${key}] = ${code}`
    const otherwise =
      property.default !== undefined
        ? assign(`JSON.parse(${literal(JSON.stringify(defaultOf(property)))})`)
        : property.required && throwRequired(property.name)
    return `
      value = source[${key}]
      if (value !== undefined) ${assign(expression(property.shape, 'value'))}
      ${otherwise ? `else ${otherwise}` : ''}`
  }

  function extrasCode(shape: ObjectShape): string {
    if (shape.extras.length === 0) return ''
    const declared = program.constant(new Set([...shape.properties.keys(), ...shape.hidden]))
    const cases = shape.extras.map(({ pattern, hidden, shape: extra }) => {
      const write = hidden ? '' : `builder.set(key, ${expression(extra, 'value')})`
      return `if (${pattern ? `${program.constant(pattern)}.test(key)` : 'true'}) { ${write} }`
    })
    return `
      for (const key of Object.keys(source)) {
        if (${declared}.has(key)) continue
        value = source[key]
        if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue
        ${cases.join(' else ')}
      }`
  }

  function arrayBody(shape: ArrayShape): string {
    const cases = shape.tuple
      .map((item, index) => `index === ${index} ? ${expression(item, 'value')} : `)
      .join('')
    return `
      if (input == null) return ${shape.nullable ? 'null' : '[]'}
      ${arrayCheck(shape, 'input')}
      const result = []
      for (let index = 0; index < input.length; index++) {
        const value = input[index]
        result.push(${cases}${shape.items ? expression(shape.items, 'value') : 'null'})
      }
      return result`
  }

  function unionBody(shape: UnionShape): string {
    const cases = shape.branches
      .map((branch, index) => `branch === ${index} ? ${expression(branch, 'input')} : `)
      .join('')
    return `
      const branch = ${program.constant(fallbacks.select(shape))}(input)
      const result = ${cases}null
      return ${fallbacks.needsPruning(shape) ? `${program.constant(prune)}(result, ${program.constant([shape])})` : 'result'}`
  }

  return program.build(`(value) => ${expression(root, 'value')}`)
}

/**
 * Returns code that throws where Fastify would: if the variable `list` is not an array, or is too long for its tuple.
 */
function arrayCheck(shape: ArrayShape, list: string): string {
  const tooLong = shape.items ? '' : ` || ${list}.length > ${shape.tuple.length}`
  return `if (!Array.isArray(${list})${tooLong}) throw new TypeError(${literal(mismatch(shape))})`
}

export function mismatch(shape: Shape): string {
  const { $id, title } = shape.keywords
  const name = [$id, title].find((text) => typeof text === 'string') ?? shape.kind
  return `The value does not match its schema definition (${name}).`
}
