import type { Shape } from '@fastify-conneg/model'
import { normalizeDecimal, significantDigitCount } from '@fastify-conneg/model/internal/data'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import type { Evidence } from './evidence.js'
import type { CellReader } from './grid.js'
import { CLEAN_NUMBER, CUT, isCut, numberSpeller } from './numbers.js'
import { DASH } from './slots.js'

/** Creates the reader for a decimal column. It follows the rules for numbers, and returns the digits as a string. */
export function decimalReader(evidence: Evidence, index: number, shape: Shape): CellReader {
  const spell = numberSpeller(evidence, index, false)
  const listed = variantsOf(shape).flatMap((each) => (each.kind === 'scalar' && each.values) || [])
  return (text, row) => {
    if (row.kinds?.[index] === 'number') {
      const look = row.looks?.[index]
      evidence.units.checkLook(look, row, index)
      // A float cannot hold more than 15 digits exactly.
      if (text.length > 16 && Math.abs(Number(text)) >= 1e7 && significantDigitCount(text) > 15)
        throw evidence.sheet.refuse('cutNumber', row, index, CUT)
      return withDecimals(normalizeDecimal(text) ?? text, look?.decimals)
    }
    if (CLEAN_NUMBER.test(text) || listed.includes(text)) return text
    const trimmed = text.trim()
    if (trimmed === '' || DASH.test(trimmed)) return undefined
    const number = spell(trimmed, row)
    if (number === undefined) return text
    if (isCut(number)) throw evidence.sheet.refuse('cutNumber', row, index, CUT)
    return normalizeDecimal(number) ?? text
  }
}

/** Adds zeros to a number's text until it has that many decimals. It never rounds. */
export function withDecimals(text: string, decimals = 0): string {
  if (decimals === 0 || text.includes('e')) return text
  const point = text.indexOf('.')
  return point < 0 ? `${text}.${'0'.repeat(decimals)}` : text.padEnd(point + 1 + decimals, '0')
}
