const AGGREGATE_CALL =
  /^(?:ROUND\()?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|(SUBTOTAL)\(\d+,)\(?([^()]+)\)(?:,\d\))?$/i
const CELLS_OF_ONE_COLUMN = /^([A-Z]{1,3})\d+(?:[:,+]\1\d+)+$/
/** A whole column of an Excel table, as its total row refers to it. `[@Amount]` is a single cell and does not match. */
const TABLE_COLUMN = /^[\w.]*\[[^[\]@#]+\]$/
const MAX_FORMULA_LENGTH = 2000

/**
 * If a formula only aggregates cells of one column, returns that column's letters. Returns `true` for the formula in
 * the total row of an Excel table.
 */
export function aggregatedColumn(formula: string): string | true | undefined {
  if (formula.length > MAX_FORMULA_LENGTH) return undefined
  const bare = formula.replace(/[$ ]/g, '')
  const [, subtotal, operands = bare] = AGGREGATE_CALL.exec(bare) ?? []
  return subtotal && TABLE_COLUMN.test(operands) ? true : CELLS_OF_ONE_COLUMN.exec(operands)?.[1]
}
