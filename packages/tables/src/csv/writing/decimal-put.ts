import { variantsOf } from '@fastify-conneg/model/internal/schema'
import { toExactNumber } from '@fastify-conneg/model/internal/shaping'
import { putText, type PutScalar } from '@fastify-conneg/model/internal/writing'
import type { Field } from '../../table/schema.js'
import type { CellFormatter } from './writer.js'

const [MINUS, POINT, ZERO, NINE] = [0x2d, 0x2e, 0x30, 0x39]

/**
 * Creates a function that stores the strings of a decimal column, with the same result as `formatter`. It copies simple
 * decimals directly, and normalizes any other text first.
 */
export function createDecimalPut(formatter: CellFormatter, field: Field): PutScalar<string> {
  const variants = field.shapes.flatMap(variantsOf)
  const putNormalized: PutScalar<string> = (out, at, text) =>
    putText(out, at, formatter.format(toExactNumber(text, variants), field))
  const sample = formatter.format('0.5', field)
  // The decimal mark is also the delimiter, so a fraction needs quotes.
  if (sample.length > 3) return putNormalized
  const mark = sample.charCodeAt(1)
  return (out, at, text) => {
    const { length } = text
    out.reserve(at, length + 1)
    const { bytes } = out
    const first = text.charCodeAt(0) === MINUS ? 1 : 0
    let point = -1
    bytes[at] = MINUS
    for (let index = first; index < length; index++) {
      const code = text.charCodeAt(index)
      if (code >= ZERO && code <= NINE) bytes[at + index] = code
      else if (code === POINT && point < 0) bytes[at + (point = index)] = mark
      else return putNormalized(out, at, text)
    }
    return length > first && point !== first && point !== length - 1
      ? at + length
      : putNormalized(out, at, text)
  }
}
