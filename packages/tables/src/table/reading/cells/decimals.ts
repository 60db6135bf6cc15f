import type { Shape } from '@fastify-conneg/model'
import { normalizeDecimal, significantDigitCount } from '@fastify-conneg/model/internal/data'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import type { CellReader } from '../../grid.js'
import { DASH } from '../header/match-columns.js'
import type { TableConventions } from './conventions.js'
import { isTruncated, numberNormalizer, SIMPLE_NUMBER, TRUNCATED_MESSAGE } from './numbers.js'

/** Creates the reader for a decimal column. It follows the rules for numbers, and returns the digits as a string. */
export function decimalReader(conventions: TableConventions, index: number, shape: Shape): CellReader {
  const normalize = numberNormalizer(conventions, index, false)
  const listed = variantsOf(shape).flatMap((each) => (each.kind === 'scalar' && each.values) || [])
  return (text, row) => {
    if (row.types?.[index] === 'number') {
      const format = row.formats?.[index]
      conventions.units.checkFormat(format, row, index)
      // A float cannot hold more than 15 digits exactly.
      if (text.length > 16 && Math.abs(Number(text)) >= 1e7 && significantDigitCount(text) > 15)
        throw conventions.sheet.cellError('cutNumber', row, index, TRUNCATED_MESSAGE)
      return withDecimals(normalizeDecimal(text) ?? text, format?.decimals)
    }
    if (SIMPLE_NUMBER.test(text) || listed.includes(text)) return text
    const trimmed = text.trim()
    if (trimmed === '' || DASH.test(trimmed)) return undefined
    const number = normalize(trimmed, row)
    if (number === undefined) return text
    if (isTruncated(number)) throw conventions.sheet.cellError('cutNumber', row, index, TRUNCATED_MESSAGE)
    return normalizeDecimal(number) ?? text
  }
}

/** Adds zeros to a number's text until it has that many decimals. It never rounds. */
export function withDecimals(text: string, decimals = 0): string {
  if (decimals === 0 || text.includes('e')) return text
  const point = text.indexOf('.')
  return point < 0 ? `${text}.${'0'.repeat(decimals)}` : text.padEnd(point + 1 + decimals, '0')
}
