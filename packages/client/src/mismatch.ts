import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import {
  anyShape,
  fits,
  itemShape,
  memberShape,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { isHidden } from '@fastify-conneg/model/internal/shaping'

const NO_PROJECTION: ReadonlySet<string> = new Set()

/**
 * Describes the first place where data lacks a type, constant or required property that its TypeScript type promises.
 */
export function findMismatch(value: unknown, shapes: readonly Shape[], location: string): string | undefined {
  // All possible shapes are followed at once, because trying them one by one takes exponential time.
  const variants = [...new Set(shapes.flatMap(variantsOf))]
  if (value instanceof Uint8Array || variants.some(({ kind }) => kind === 'any')) return undefined
  const typed = variants.filter((variant) => fits(variant, value, 0))
  if (typed.length === 0)
    return `${location} is ${describeValue(value)}, not ${variants.map(describeVariant).join(' or ')}`
  if (typeof value !== 'object' || value === null) return undefined

  const complete = typed.filter(
    (variant) => variant.kind !== 'object' || !findMissingProperty(value, variant),
  )
  if (complete.length === 0)
    return `${location} lacks "${findMissingProperty(value, typed[0] as ObjectShape)}"`
  const fitting = complete.length > 1 ? complete.filter((variant) => fits(variant, value)) : complete
  const candidates = fitting.length > 0 ? fitting : complete
  for (const [key, member] of Object.entries(value)) {
    const inner = candidates.map((variant) => innerShape(variant, key) ?? anyShape)
    const mismatch = findMismatch(member, inner, `${location}/${key}`)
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
function findMissingProperty(value: object, { properties }: ObjectShape): string | undefined {
  for (const { name, required, shape } of properties.values())
    if (required && !Object.hasOwn(value, name) && !isHidden(shape, NO_PROJECTION, 'output')) return name
  return undefined
}

function describeValue(value: unknown): string {
  if (value === undefined) return 'empty'
  if (typeof value === 'string') return quote(value)
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object'
  return `${value as number | boolean | bigint | null}`
}

function describeVariant(variant: Variant): string {
  if (variant.kind !== 'scalar') return `an ${variant.kind}`
  return (variant.values?.map(describeValue) ?? variant.types).join(' or ') || 'null'
}
