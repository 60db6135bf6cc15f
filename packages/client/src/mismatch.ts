import type { ObjectShape, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  fits,
  isHidden,
  itemShape,
  memberShape,
  quote,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal'

const NO_PROJECTION: ReadonlySet<string> = new Set()

/**
 * Describes the first place where data lacks a type, constant or required property that its TypeScript type promises.
 */
export function findMismatch(value: unknown, shapes: readonly Shape[], place: string): string | undefined {
  // All possible shapes are followed at once, because trying them one by one takes exponential time.
  const variants = [...new Set(shapes.flatMap(variantsOf))]
  if (value instanceof Uint8Array || variants.some(({ kind }) => kind === 'any')) return undefined
  const typed = variants.filter((variant) => fits(variant, value, 0))
  if (typed.length === 0) return `${place} is ${describe(value)}, not ${variants.map(nameOf).join(' or ')}`
  if (typeof value !== 'object' || value === null) return undefined

  const whole = typed.filter((variant) => variant.kind !== 'object' || !missingFrom(value, variant))
  if (whole.length === 0) return `${place} lacks "${missingFrom(value, typed[0] as ObjectShape)}"`
  const fitting = whole.length > 1 ? whole.filter((variant) => fits(variant, value)) : whole
  const candidates = fitting.length > 0 ? fitting : whole
  for (const [key, member] of Object.entries(value)) {
    const inner = candidates.map((variant) => innerShape(variant, key) ?? anyShape)
    const mismatch = findMismatch(member, inner, `${place}/${key}`)
    if (mismatch) return mismatch
  }
  return undefined
}

function innerShape(variant: Variant, key: string): Shape | undefined {
  if (variant.kind === 'array') return itemShape(variant, Number(key))
  return variant.kind === 'object' ? memberShape(variant, key) : undefined
}

/**
 * Finds a required property that is missing. One that is `writeOnly` or belongs to a projection may be missing, because
 * a server with the same schema can omit it.
 */
function missingFrom(value: object, { properties }: ObjectShape): string | undefined {
  for (const { name, required, shape } of properties.values())
    if (required && !Object.hasOwn(value, name) && !isHidden(shape, NO_PROJECTION, 'output')) return name
  return undefined
}

function describe(value: unknown): string {
  if (value === undefined) return 'empty'
  if (typeof value === 'string') return quote(value)
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object'
  return `${value as number | boolean | bigint | null}`
}

function nameOf(variant: Variant): string {
  if (variant.kind !== 'scalar') return `an ${variant.kind}`
  return (variant.values?.map(describe) ?? variant.types).join(' or ') || 'null'
}
