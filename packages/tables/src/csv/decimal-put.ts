import { putText, type PutScalar } from '@fastify-conneg/model/internal'
import type { Field } from '../table/table.js'
import type { Cells } from './writer.js'

const [MINUS, POINT, ZERO, NINE] = [0x2d, 0x2e, 0x30, 0x39]

/** Stores the strings of a column of decimals as `cells` spells them. It copies digits, and leaves any other text to `cells`. */
export function decimalPut(cells: Cells, field: Field): PutScalar<string> {
  const putSpelled: PutScalar<string> = (out, at, text) => putText(out, at, cells.of(text, field))
  const sample = cells.of('0.5', field)
  // The decimal mark is also the delimiter, so a fraction needs quotes.
  if (sample.length > 3) return putSpelled
  const mark = sample.charCodeAt(1)
  return (out, at, text) => {
    const { length } = text
    out.reserve(at, length + 1)
    const { bytes } = out
    let digits = 0
    let hasMark = false
    for (let index = 0; index < length; index++) {
      let code = text.charCodeAt(index)
      if (code >= ZERO && code <= NINE) digits++
      else if (code === POINT && digits > 0 && !hasMark) {
        code = mark
        hasMark = true
        digits = 0
      } else if (code !== MINUS || index > 0) return putSpelled(out, at, text)
      bytes[at + index] = code
    }
    return digits > 0 ? at + length : putSpelled(out, at, text)
  }
}
