import type { Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { parseExactNumber } from '@fastify-conneg/model/internal/data'
import { normalizeString, type TextSource } from '@fastify-conneg/model/internal/reading'
import { fits } from '@fastify-conneg/model/internal/schema'
import { formatNumber } from './dump.js'

/** The patterns of YAML 1.2's core schema (§10.3.2), by tag. */
export const CORE_TYPES = {
  '!!null': /^(?:~|null|Null|NULL|)$/,
  '!!bool': /^(?:true|True|TRUE|false|False|FALSE)$/,
  '!!int': /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/,
  '!!float': /^(?:[-+]?(?:(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?|\.(?:inf|Inf|INF))|\.(?:nan|NaN|NAN))$/,
}
const YAML_1_1_BOOLEAN = /^(?:(y|Y|yes|Yes|YES|on|On|ON)|n|N|no|No|NO|off|Off|OFF)$/
const TYPED = new RegExp(
  [...Object.values(CORE_TYPES), YAML_1_1_BOOLEAN].map(({ source }) => source).join('|'),
)
const MAX_DIGITS = 4000

/** Parses a scalar that YAML defines as a string, such as a quoted one. */
export function stringValue(text: string, shapes: readonly Shape[], source: TextSource): unknown {
  const texts = shapes.length === 1 ? shapes : shapes.filter((shape) => fits(shape, text))
  return texts.length === 1 ? normalizeString(text, texts[0]!, source) : text
}

/** Parses an unquoted scalar that may have any of `shapes`. `tagged` means that its tag does not allow a string. */
export function unquotedValue(
  text: string,
  shapes: readonly Shape[],
  tagged: boolean,
  source: TextSource,
): unknown {
  if (!TYPED.test(text)) return stringValue(text, shapes, source)
  const accepts = (value: unknown) => shapes.some((shape) => fits(shape, value, 0))
  const acceptsString = !tagged && shapes.some((shape) => shape.kind === 'scalar' && fits(shape, text))
  const choose = (value: unknown) => (acceptsString && !accepts(value) ? text : value)

  if (CORE_TYPES['!!int'].test(text) || CORE_TYPES['!!float'].test(text)) {
    // As in the other text formats: where a string is allowed, a text becomes a number only if that number is written
    // in exactly the same way.
    const staysText = acceptsString && !(accepts(Number(text)) && isCanonicalNumber(text))
    return staysText ? stringValue(text, shapes, source) : numberOf(text, shapes, source.place)
  }
  if (CORE_TYPES['!!bool'].test(text))
    return acceptsString && /[TF]/.test(text) ? text : choose(text.toLowerCase() === 'true')
  // `Null` is also a surname, but no program writes the string "null" without quotes.
  if (CORE_TYPES['!!null'].test(text)) return text.startsWith('N') ? choose(null) : null
  const value = YAML_1_1_BOOLEAN.exec(text)![1] !== undefined
  return !accepts(text) && accepts(value) ? value : text
}

function isCanonicalNumber(text: string): boolean {
  return [String(Number(text)), formatNumber(Number(text))].includes(text)
}

function numberOf(text: string, shapes: readonly Shape[], place: () => string): number | bigint {
  const isInteger = () => CORE_TYPES['!!int'].test(text) && text.length <= MAX_DIGITS
  if (shapes.some((shape) => shape.kind === 'scalar' && shape.types.includes('bigint')) && isInteger())
    return BigInt(text)
  const number = Number(text)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
  if (!Number.isNaN(number)) return parseExactNumber(isInteger() ? String(BigInt(text)) : text, place)
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(text)} ${place()} is not finite. Send a finite number, or quote it to send a string.`,
  )
}
