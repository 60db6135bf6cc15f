import { CodeBuilder, literal } from '../code-builder.js'
import { isDecimal, isDecimalText } from '../data/decimals.js'
import { mayHoldMapOrBigInt } from '../data/plain-data.js'
import { allVariants, declaredNames, itemShapes, memberShapes } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { treatsDigitsAsInteger } from './exact-numbers.js'
import { isBase64 } from './special-values.js'
import { hasXsdTextForm } from './xsd-text.js'

const isNumber = (shape: Shape) => shape.kind === 'scalar' && shape.types.includes('number')

const needsNormalizing = (value: unknown) =>
  typeof value === 'string' ? !isDecimalText(value) : value != null

type Test = (value: unknown) => boolean

const tests = new WeakMap<Shape, Test>()

function testFor(shape: Shape): Test {
  return tests.get(shape) ?? tests.set(shape, compileTest(shape)).get(shape)!
}

/** Whether a value contains bytes, a `Map` or an exact number that Fastify would write wrongly under its shape. */
export function containsSpecialValues(value: unknown, shape: Shape): boolean {
  return testFor(shape)(value)
}

/**
 * The test follows all possible shapes of a value at once, because trying a union's branches one by one would take
 * exponential time.
 */
function compileTest(root: Shape): Test {
  const program = new CodeBuilder()
  const functions = new Map<string, string>()

  function test(shapes: readonly Shape[], value: string): string {
    const variants = allVariants(shapes)
    const tests = [
      variants.some(({ kind }) => kind === 'any') && `${program.constant(mayHoldMapOrBigInt)}(${value})`,
      variants.some(isNumber) && `typeof ${value} === 'bigint'`,
      variants.some(isBase64) && `${value} instanceof Uint8Array`,
      variants.some(hasXsdTextForm) && `${value} instanceof Uint8Array || ${value} instanceof Date`,
      variants.some(isDecimal) && `${program.constant(needsNormalizing)}(${value})`,
      treatsDigitsAsInteger(variants) && `typeof ${value} === 'string'`,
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
      program.define(name, 'input', body(variants))
    }
    return `${functions.get(key)}(${value})`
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
      if (typeof input.toJSON === 'function' && (source = input.toJSON()) == null) return false
      ${inExtra === 'false' ? '' : undeclared}
      return ${declared.join(' || ') || 'false'}`
  }

  return program.evaluate(`(value) => ${test([root], 'value')}`)
}
