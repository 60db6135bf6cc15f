const CALL = /^(?:ROUND\()?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|(SUBTOTAL)\(\d+,)\(?([^()]+)\)(?:,\d\))?$/i
const CELLS = /^([A-Z]{1,3})\d+(?:[:,+]\1\d+)+$/
/** A whole column of a table, as its total row names it. `[@Amount]` would be one cell. */
const TABLE_COLUMN = /^[\w.]*\[[^[\]@#]+\]$/
const LONGEST = 2000

/** The letters of the column whose cells a formula does nothing but sum up, or `true` for the formula of a table's total row. */
export function summedColumn(formula: string): string | true | undefined {
  if (formula.length > LONGEST) return undefined
  const bare = formula.replace(/[$ ]/g, '')
  const [, subtotal, operands = bare] = CALL.exec(bare) ?? []
  return subtotal && TABLE_COLUMN.test(operands) ? true : CELLS.exec(operands)?.[1]
}
