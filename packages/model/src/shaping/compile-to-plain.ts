import { CodeBuilder, literal } from '../code-builder.js'
import { isIndexKey, ObjectBuilder, setMember } from '../data/objects.js'
import type { ArrayShape, ObjectShape, Property, ScalarShape, Shape, UnionShape } from '../schema/shape.js'
import { removeHidden } from './remove-hidden.js'
import { memberSourceCode } from './special-values.js'

/** Fastify's rules for the values that the generated code does not handle itself. */
export interface FallbackRules {
  coerce(shape: Shape): (value: unknown) => unknown
  select(shape: UnionShape): (value: unknown) => number
  /**
   * True if one branch may declare a property that another branch hides. The result then goes through `removeHidden`.
   */
  needsHiddenRemoved(shape: UnionShape): boolean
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
    .map((name) => `if (${object}[${literal(name)}] === undefined) ${throwRequiredCode(name)}`)
    .join('\n')
}

export function throwRequiredCode(name: string): string {
  return `throw new Error(${literal(missingPropertyMessage(name))})`
}

export function missingPropertyMessage(name: string): string {
  return `${JSON.stringify(name)} is required!`
}

/**
 * Returns a property's default as plain data. Fastify writes a default unfiltered, but hidden properties must be
 * removed.
 */
export function plainDefaultOf(property: Property): unknown {
  return removeHidden(JSON.parse(JSON.stringify(property.default)), [property.shape])
}

/**
 * JSON uses the property order of Fastify's output, which is 'required first'. Other formats use the schema's order.
 */
export type PropertyOrder = 'schema' | 'required first'

export function orderedProperties(shape: ObjectShape, order: PropertyOrder): Property[] {
  const properties = [...shape.properties.values()]
  return order === 'schema' ? properties : properties.sort((a, b) => Number(b.required) - Number(a.required))
}

/**
 * Compiles a function that copies a handler's value to plain data. The copy holds exactly what Fastify's JSON would.
 */
export function compileToPlainData(
  root: Shape,
  fallbacks: FallbackRules,
  order: PropertyOrder,
): (value: unknown) => unknown {
  const program = new CodeBuilder()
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
      const source = ${memberSourceCode('input', shape, program)}
      if (source == null) return ${shape.keywords.nullable === true ? 'null' : '{}'}
      ${requiredKeysCheck(shape, 'source')}
      const result = {}
      ${mayHaveIndexKeys ? `const builder = new ${program.constant(ObjectBuilder)}(result)` : ''}
      let value
      ${orderedProperties(shape, order).map(propertyCode).join('\n')}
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
        ? assign(`JSON.parse(${literal(JSON.stringify(plainDefaultOf(property)))})`)
        : property.required && throwRequiredCode(property.name)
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
      return ${fallbacks.needsHiddenRemoved(shape) ? `${program.constant(removeHidden)}(result, ${program.constant([shape])})` : 'result'}`
  }

  return program.evaluateLazily(`(value) => ${expression(root, 'value')}`)
}

/**
 * Returns code that throws where Fastify would: if the variable `list` is not an array, or is too long for its tuple.
 */
function arrayCheck(shape: ArrayShape, list: string): string {
  const tooLong = shape.items ? '' : ` || ${list}.length > ${shape.tuple.length}`
  return `if (!Array.isArray(${list})${tooLong}) throw new TypeError(${literal(mismatchMessage(shape))})`
}

export function mismatchMessage(shape: Shape): string {
  const { $id, title } = shape.keywords
  const name = [$id, title].find((text) => typeof text === 'string') ?? shape.kind
  return `The value does not match its schema definition (${name}).`
}
