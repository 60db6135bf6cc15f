import type { ScalarShape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import {
  isDecimal,
  isDecimalText,
  normalizeDecimal,
  parseExactNumber,
} from '@fastify-conneg/model/internal/data'
import type { TextSource } from '@fastify-conneg/model/internal/reading'
import { normalizeSpace } from './built-ins.js'
import { violationOf } from './facets.js'
import type { SimpleType } from './simple-type.js'

/**
 * Converts a text whose schema has `x-type`. A string is left for the validator to check. A number or boolean is
 * checked here, because its value no longer shows the original text, and a validator would coerce a text such as
 * `1e3`.
 */
export function fromTypedText(
  given: string,
  shape: ScalarShape,
  type: SimpleType,
  { place }: TextSource,
): unknown {
  const { builtIn, rules } = type
  const text = normalizeSpace(given, builtIn.space)
  if (shape.types.includes('string')) {
    const needsNormalizing = isDecimal(shape) && !isDecimalText(text) && !violationOf(rules, text)
    return needsNormalizing ? (normalizeDecimal(text) ?? text) : text
  }
  const invalidValueError = (reason: string) =>
    connegError('FST_CONNEG_INVALID_VALUE', `The value ${quote(text)} ${place()} ${reason}.`)
  if (!builtIn.accepts(text)) throw invalidValueError(`is no valid xs:${rules.type}`)
  if (builtIn.family === 'boolean') return text === 'true' || text === '1'
  if (builtIn.family !== 'float') return parseExactNumber(text, place)
  if (!Number.isFinite(Number(text)))
    throw invalidValueError('is not finite, and so has no form in JSON. Send a finite number')
  return Number(text)
}
