import type { ScalarShape, Shape } from '@fastify-conneg/model'
import { connegError, fits, quote, variantsOf } from '@fastify-conneg/model/internal'
import { dateOrText } from './dates.js'

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/
const WHOLE = /^([+-]?\d+)(?:\.0*)?$/
const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
  ['1', true],
  ['0', false],
])

/**
 * Gives a text the type that its schema asks for. A text that is not of that type stays a text, for the validator to refuse,
 * and an empty one is null if allowed, else `undefined`. Throws for a number that cannot be held; `place` says where it stands.
 */
export function fromText(text: string, shape: Shape, place: () => string): unknown {
  if (shape.kind === 'scalar' && shape.types.length === 1) {
    const type = shape.types[0]!
    if (type === 'string') return dateOrText(text, shape)

    const trimmed = text.charCodeAt(0) > 0x20 && text.charCodeAt(text.length - 1) > 0x20 ? text : text.trim()
    if (trimmed === '') return shape.nullable ? null : undefined
    return parseAs(type, trimmed, place) ?? leftAsText(text, [shape], place)
  }
  const variants = variantsOf(shape)
  const scalars = variants.filter((variant) => variant.kind === 'scalar')
  const takesText = variants.some((variant) => fits(variant, text))
  if (!takesText && text.trim() === '') return shape.nullable ? null : undefined
  for (const scalar of scalars) {
    const value = asOneOf(scalar, text, takesText, place)
    if (value !== undefined) return value
  }
  return leftAsText(text, variants, place)
}

/** Gives a text back, unless a number is wanted and Fastify's validator would let the text pass as infinity. */
export function leftAsText(text: string, shapes: readonly Shape[], place: () => string): string {
  const wantsNumber = shapes.some(
    (shape) => shape.kind === 'scalar' && (shape.types.includes('number') || shape.types.includes('integer')),
  )
  if (!wantsNumber || Math.abs(Number(text)) !== Infinity || shapes.some((shape) => fits(shape, text)))
    return text
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(text)} ${place()} is not finite. Send a finite number.`,
  )
}

/** Where a string would do as well, another type wins only if the schema puts it first and the text is its very spelling. */
function asOneOf(shape: ScalarShape, text: string, takesText: boolean, place: () => string): unknown {
  for (const type of shape.types) {
    if (takesText && type !== 'string' && !BOOLEANS.has(text) && String(Number(text)) !== text) continue
    const value = type === 'string' ? text : parseAs(type, text.trim(), place)
    if (value !== undefined && fits(shape, value) && (!takesText || String(value) === text)) return value
  }
  return undefined
}

function parseAs(type: string, text: string, place: () => string): number | boolean | bigint | undefined {
  if (type === 'boolean') return BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase())
  if (type === 'bigint') return /^[+-]?\d{1,4000}$/.test(text) ? BigInt(text) : undefined
  return NUMBER.test(text) ? exactNumber(text, place) : undefined
}

/** The number that a decimal text spells. Throws rather than round an integer, or give infinity. */
export function exactNumber(text: string, place: () => string): number {
  const number = Number(text)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
  const digits = WHOLE.exec(text)?.[1]
  if (
    Number.isFinite(number) &&
    (digits === undefined || String(number) === digits || BigInt(number) === BigInt(digits))
  )
    return number
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(text)} ${place()} is too large to be read exactly. Numbers past 2^53 need a string in the schema.`,
  )
}
