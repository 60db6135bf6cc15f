import type { Shape } from '@fastify-conneg/model'
import { parseExactNumber } from '@fastify-conneg/model/internal/data'
import { itemShape, memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'

/** A placeholder for an integer above 2^53. It is replaced later, when its type in the schema is known. */
export class LargeInteger {
  constructor(
    readonly digits: string,
    readonly offset: number,
  ) {}
}

/**
 * Replaces each `LargeInteger` in a value that may have any of `shapes`. Throws if an integer would have to be rounded.
 */
export function resolveLargeIntegers(value: unknown, shapes: readonly Shape[]): unknown {
  if (typeof value !== 'object' || value === null) return value
  const variants = [...new Set(shapes.flatMap(variantsOf))]
  if (value instanceof LargeInteger) {
    const { digits, offset } = value
    const types = variants.flatMap((variant) => (variant.kind === 'scalar' ? variant.types : []))
    if (types.includes('bigint')) return BigInt(digits)
    return types.includes('string') ? digits : parseExactNumber(digits, () => `at byte ${offset}`)
  }
  const members = value as Record<string, unknown>
  for (const key of Object.keys(members)) {
    if (typeof members[key] !== 'object') continue
    const inner = variants.flatMap((variant) => {
      if (Array.isArray(value)) return (variant.kind === 'array' && itemShape(variant, Number(key))) || []
      return (variant.kind === 'object' && memberShape(variant, key)) || []
    })
    members[key] = resolveLargeIntegers(members[key], inner)
  }
  return value
}
