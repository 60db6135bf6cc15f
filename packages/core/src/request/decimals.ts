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
} from '@fastify-conneg/model/internal'
import { isData, keysOf } from './snapshot.js'
import type { Violation } from './violations.js'

const MOST_VIOLATIONS = 100

/**
 * The strings in a body that are not the decimals which the schema asks for. To a library such as Zod, `format` is only
 * metadata. A schema with a `pattern` has its own rule, which the library has applied.
 */
export function badDecimals(body: unknown, shape: Shape): Violation[] {
  const violations: Violation[] = []
  const path: (string | number)[] = []

  function visit(value: unknown, shapes: readonly Shape[]): void {
    if (typeof value === 'string' ? isDecimalText(value) : !isData(value)) return
    const variants = allVariants(shapes)
    if (!isData(value)) {
      const isTaken = (each: Shape) => (isDecimal(each) ? 'pattern' in each.keywords : fits(each, value))
      if (areDecimals(variants) && !variants.some(isTaken)) violations.push(notDecimal(path))
    } else if (variants.some(({ kind }) => kind === 'object' || kind === 'array'))
      for (const key of keysOf(value)) {
        if (violations.length === MOST_VIOLATIONS) return
        path.push(key)
        visit(
          value[key],
          Array.isArray(value) ? itemShapes(variants, Number(key)) : memberShapes(variants, String(key)),
        )
        path.pop()
      }
  }

  visit(body, [shape])
  return violations
}

function notDecimal(path: readonly PropertyKey[]): Violation {
  return {
    instancePath: pointerOf(path),
    keyword: 'format',
    params: { format: 'decimal' },
    message: 'must match format "decimal"',
  }
}
