import type { Shape } from '@fastify-conneg/model'
import {
  areDecimals,
  isDecimal,
  isDecimalText,
  normalizeDecimal,
  significantDigitCount,
  toPointer,
} from '@fastify-conneg/model/internal/data'
import {
  allVariants,
  fits,
  itemShapes,
  memberShapes,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { isContainer, keysOf } from './snapshot.js'
import type { Violation } from './violations.js'

const MAX_VIOLATIONS = 100

export interface DecimalCheck {
  /** The body, with a string for each number that was sent for a decimal. */
  value: unknown
  /** The strings that are not valid decimals. */
  invalid: Violation[]
  /** The numbers that a parser may have rounded. They stay numbers. */
  rounded: Violation[]
}

/**
 * Validates the values for which the schema expects a decimal, and converts numbers among them to strings. With
 * `trustsPatterns`, a string whose schema has a `pattern` is left to the validator.
 */
export function readDecimals(body: unknown, shape: Shape, trustsPatterns: boolean): DecimalCheck {
  const invalid: Violation[] = []
  const rounded: Violation[] = []
  const path: (string | number)[] = []

  function read(value: string | number, variants: readonly Variant[]): string | number {
    const isText = typeof value === 'string'
    const isAccepted = (each: Shape) =>
      isText && isDecimal(each) ? trustsPatterns && 'pattern' in each.keywords : fits(each, value)
    if (!areDecimals(variants) || variants.some(isAccepted)) return value
    const text = isText ? undefined : exactText(value)
    const violations = isText ? invalid : rounded
    if (text === undefined && violations.length < MAX_VIOLATIONS) violations.push(decimalViolation(path))
    return text ?? value
  }

  function visit(value: unknown, shapes: readonly Shape[]): unknown {
    if (typeof value === 'number' || (typeof value === 'string' && !isDecimalText(value)))
      return read(value, allVariants(shapes))
    if (!isContainer(value)) return value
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
  return isExact ? normalizeDecimal(String(number)) : undefined
}

function decimalViolation(path: readonly PropertyKey[]): Violation {
  return {
    instancePath: toPointer(path),
    keyword: 'format',
    params: { format: 'decimal' },
    message: 'must match format "decimal"',
  }
}
