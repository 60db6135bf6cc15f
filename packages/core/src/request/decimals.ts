import type { Shape } from '@fastify-conneg/model'
import {
  allVariants,
  areDecimals,
  fits,
  isDecimal,
  isDecimalText,
  itemShapes,
  memberShapes,
  pointerOf,
  respellDecimal,
  significantDigitCount,
  type Variant,
} from '@fastify-conneg/model/internal'
import { isData, keysOf } from './snapshot.js'
import type { Violation } from './violations.js'

const MOST_VIOLATIONS = 100

export interface Decimals {
  /** The body, with a string for each number that was sent for a decimal. */
  value: unknown
  /** The strings that are no decimals. */
  invalid: Violation[]
  /** The numbers that a parser may have rounded. They stay numbers. */
  rounded: Violation[]
}

/**
 * Checks the values in the places of a body's decimals, and turns numbers into strings there.
 * With `trustsPatterns`, a schema with a `pattern` has its own rule, which the validator applies.
 */
export function readDecimals(body: unknown, shape: Shape, trustsPatterns: boolean): Decimals {
  const invalid: Violation[] = []
  const rounded: Violation[] = []
  const path: (string | number)[] = []

  function read(value: string | number, variants: readonly Variant[]): string | number {
    const isText = typeof value === 'string'
    const isTaken = (each: Shape) =>
      isText && isDecimal(each) ? trustsPatterns && 'pattern' in each.keywords : fits(each, value)
    if (!areDecimals(variants) || variants.some(isTaken)) return value
    const text = isText ? undefined : exactText(value)
    const violations = isText ? invalid : rounded
    if (text === undefined && violations.length < MOST_VIOLATIONS) violations.push(notDecimal(path))
    return text ?? value
  }

  function visit(value: unknown, shapes: readonly Shape[]): unknown {
    if (typeof value === 'number' || (typeof value === 'string' && !isDecimalText(value)))
      return read(value, allVariants(shapes))
    if (!isData(value)) return value
    const variants = allVariants(shapes)
    if (!variants.some(({ kind }) => kind === 'object' || kind === 'array')) return value
    for (const key of keysOf(value)) {
      path.push(key)
      const member = visit(
        value[key],
        Array.isArray(value) ? itemShapes(variants, Number(key)) : memberShapes(variants, String(key)),
      )
      if (!Object.is(member, value[key])) value[key] = member
      path.pop()
    }
    return value
  }

  return { value: visit(body, [shape]), invalid, rounded }
}

function exactText(number: number): string | undefined {
  const isExact = significantDigitCount(String(number)) <= 15 && Math.abs(number) <= Number.MAX_SAFE_INTEGER
  return isExact ? respellDecimal(String(number)) : undefined
}

function notDecimal(path: readonly PropertyKey[]): Violation {
  return {
    instancePath: pointerOf(path),
    keyword: 'format',
    params: { format: 'decimal' },
    message: 'must match format "decimal"',
  }
}
