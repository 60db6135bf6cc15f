import type { Row } from '../../grid.js'
import type { TableSchema } from '../../schema.js'
import type { Sheet } from '../sheet.js'
import { startsLikeWord } from '../summaries/labels.js'
import { hasWrongType, type HeaderColumn } from './match-columns.js'

const LOWER_CASE_BIT = 0x20

/** Creates a test for whether a cell is a column's name or title, or one of `others`. It ignores case. */
export function columnNameTest(
  table: TableSchema,
  others: readonly string[] = [],
): (cell: string) => boolean {
  const declared = table.columns.flatMap(({ name, title }) => [name, title ?? name])
  const names = new Set([...declared, ...others].map((name) => name.toLowerCase()))
  const initials = new Set([...names].map((name) => name.charCodeAt(0) | LOWER_CASE_BIT))
  return (cell) => {
    // This runs for every row, and the first letter rules out most cells.
    const code = cell.charCodeAt(0)
    if (code > 32 && code < 128 && !initials.has(code | LOWER_CASE_BIT)) return false
    return names.has(cell.trim().toLowerCase())
  }
}

/**
 * Creates a test for a second header that differs from the first. The rows below such a header would be misread.
 * With `needsWrongType`, a row counts only if it has words in a number or date column.
 */
export function secondHeaderTest(
  sheet: Sheet,
  headerColumns: readonly HeaderColumn[],
  needsWrongType: boolean,
): (row: Row) => boolean {
  const { table, names } = sheet
  const declared = headerColumns.filter(({ field }) => field).length
  const typed = headerColumns.flatMap(({ type }, index) => (type ? index : []))
  const isName = columnNameTest(table, names)
  return ({ cells }) => {
    let hasWordsInTypedColumn = false
    for (const index of typed) {
      const cell = cells[index]
      if (!cell) continue
      if (!startsLikeWord(cell) || !hasWrongType(headerColumns[index]!, cell.trim())) return false
      hasWordsInTypedColumn = true
    }
    if (!hasWordsInTypedColumn && (needsWrongType || !isName(cells[0] ?? ''))) return false
    if (names.every((name, index) => name === (cells[index]?.trim() ?? ''))) return false
    const texts = cells.flatMap((cell) => cell?.trim() || [])
    const named = new Set(texts.flatMap((text) => table.bestMatch(text) ?? [])).size
    if (hasWordsInTypedColumn) return texts.length > 1 && named > 0 && 2 * named >= declared
    return named > 1 && named >= declared
  }
}
