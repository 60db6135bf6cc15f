import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { formatDecimal, stringifyJson } from '@fastify-conneg/model/internal/data'
import { dateKindOf, fromText, type TextSource } from '@fastify-conneg/model/internal/reading'
import { anyShape, fits, itemShape, variantsOf } from '@fastify-conneg/model/internal/schema'
import { simpleTypeOf, typedScalarOf } from '../datatypes/simple-type.js'
import { fromTypedText } from '../datatypes/typed-text.js'

// Converts between values and the texts of XML nodes. Scalars and lists follow XML Schema part 2, §3.2 and §2.5.1.2.

export const NOT_SPACE = /[^ \t\n\r]/
const SPACES = /[ \t\n\r]+/
const EXPANDED_EXPONENT = /^-?(?:0\.0{6}\d+|\d{21,308}0)$/
/** The formats for which XML Schema ignores the white space around a value. */
const TRIMMED_FORMATS = new Set<unknown>(['uri', 'uri-reference', 'duration', 'uuid'])
/** Matches the hour in the time `24:00:00`, which also means midnight. */
const END_OF_DAY = /^[ \t\n]*24(?=:00:00(?:\.0+)?(?![.\d]))/
const ZERO = 0x30

/** Formats plain data as the text of an attribute or text node. */
export function toNodeText(value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value === 'number') return formatDecimal(value)
  return typeof value === 'object' ? stringifyJson(value) : `${value as boolean | bigint}`
}

/** Formats an item of a space-separated list. Throws if the text would not be read back as exactly one item. */
export function toListItemText(item: unknown, index: number): string {
  const text = typeof item === 'object' ? '' : toNodeText(item)
  if (text !== '' && !SPACES.test(text)) return text
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `Item ${index} of a list with xml["x-list"] is ${quote(toNodeText(item))}. Spaces part the items, so each must be a scalar that is not empty or null and holds no space.`,
  )
}

/** Parses the text of an element or attribute. For a list, it splits the text at white space. */
export function fromNodeText(text: string, shape: Shape, source: TextSource): unknown {
  return shape.kind === 'array'
    ? fromSpaceSeparatedText(text, shape, source)
    : fromXmlText(text, shape, source)
}

/** Whether the value of an attribute such as `xsi:nil` is true. */
export function isTrue(text: string): boolean {
  return text === 'true' || /^\s*(?:true|1)\s*$/.test(text)
}

function fromSpaceSeparatedText(text: string, list: ArrayShape, source: TextSource): unknown[] {
  const words = text.split(SPACES).filter((word) => word !== '')
  return words.map((word, index) => fromXmlText(word, itemShape(list, index) ?? anyShape, source) ?? word)
}

/** Converts a text to the type that its schema asks for. It adds XML Schema's notations to those of `fromText`. */
export function fromXmlText(text: string, shape: Shape, source: TextSource): unknown {
  const scalar = typedScalarOf(shape)
  if (scalar) return fromTypedText(text, scalar, simpleTypeOf(scalar)!, source)
  if (mayHaveExpandedExponent(text) && EXPANDED_EXPONENT.test(text)) {
    const number = Number(text)
    // The writer expands exponents, as in 0.0000001 for 1e-7. Read such a text like the number's JSON form.
    if (
      formatDecimal(number) === text &&
      fits(shape, number) &&
      fromText(`${number}`, shape, source) === number
    )
      return number
  }
  const value = fromText(normalizeNotation(text, shape), shape, source)
  const isFinal = typeof value !== 'string' || (shape.kind === 'scalar' && !shape.values)
  return isFinal || fits(shape, value) ? value : retryNormalized(text, shape, source)
}

function normalizeNotation(text: string, shape: Shape): string {
  const format = dateKindOf(shape)?.format
  if (format === 'time' || format === 'iso-time') return text.replace(END_OF_DAY, '00')
  return ignoresOuterSpace(shape) ? text.trim() : text
}

/** Whether all strings that a shape accepts have a format that ignores the white space around them. */
export function ignoresOuterSpace(shape: Shape): boolean {
  if (shape.kind !== 'union') return TRIMMED_FORMATS.has(shape.keywords.format)
  const texts = variantsOf(shape).filter((each) => each.kind !== 'scalar' || each.types.includes('string'))
  return texts.length > 0 && texts.every(ignoresOuterSpace)
}

/** A cheap pre-check for the zeros of an expanded exponent. */
function mayHaveExpandedExponent(text: string): boolean {
  return text.length > 8 && (text.charCodeAt(7) === ZERO || text.charCodeAt(text.length - 1) === ZERO)
}

/**
 * Retries a text with its white space trimmed, and then collapsed. Returns the text unchanged if neither form fits.
 */
function retryNormalized(text: string, shape: Shape, source: TextSource): unknown {
  if (shape.nullable && !NOT_SPACE.test(text)) return null
  for (const token of [text.trim(), text.trim().split(SPACES).join(' ')]) {
    const value = token === text ? undefined : fromText(token, shape, source)
    if (value !== undefined && fits(shape, value)) return value
  }
  return text
}
