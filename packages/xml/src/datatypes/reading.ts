import type { ScalarShape } from '@fastify-conneg/model'
import type { Source } from '@fastify-conneg/model/converting'
import {
  connegError,
  exactNumber,
  isDecimal,
  isDecimalText,
  quote,
  respellDecimal,
} from '@fastify-conneg/model/internal'
import { normalize } from './built-ins.js'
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
  { place }: Source,
): unknown {
  const { builtIn, rules } = type
  const text = normalize(given, builtIn.space)
  if (shape.types.includes('string')) {
    const needsRespelling = isDecimal(shape) && !isDecimalText(text) && !violationOf(rules, text)
    return needsRespelling ? (respellDecimal(text) ?? text) : text
  }
  const refuse = (fault: string) =>
    connegError('FST_CONNEG_INVALID_VALUE', `The value ${quote(text)} ${place()} ${fault}.`)
  if (!builtIn.accepts(text)) throw refuse(`is no valid xs:${rules.type}`)
  if (builtIn.family === 'boolean') return text === 'true' || text === '1'
  if (builtIn.family !== 'float') return exactNumber(text, place)
  if (!Number.isFinite(Number(text)))
    throw refuse('is not finite, and so has no form in JSON. Send a finite number')
  return Number(text)
}
