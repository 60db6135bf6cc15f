import { quote } from '@fastify-conneg/model/internal/basics'
import type { CellFormat, ColumnUnits, Row } from '../../grid.js'
import { titleOf, unitOf } from '../../name-index.js'
import type { HeaderColumn } from '../header/match-columns.js'
import type { Sheet } from '../sheet.js'
import { currencyIn, mayBeSameCurrency } from './currencies.js'

/** Symbols for a fraction of a currency. */
const CENTS = /[¢￠₥₰]/
/** Words that multiply or divide a number. */
const SCALE =
  /^(?:k|mn|mio|mrd|bn|tsd|t(?:eur|usd|chf)|k(?:eur|usd|chf)|thousands?|millions?|billions?|cents?)$/i
/** Words that may change the sign or the size of a number. */
const CHANGES_VALUE = /^(?:cr|credit|haben|m|mm|b|ct)$/i
/** The brackets in a header may hold any remark. So only these units are compared with those of a number format. */
const MEASURE = /^(mg|g|kg|t|lb|oz|mm|cm|m|km|in|ft|yd|mi|ml|cl|l|gal|min|h|wh|kwh|mwh|kb|mb|gb)$|^(kg|lb)s$/i

const measureOf = (unit = '') => MEASURE.exec(unit)?.slice(1).find(Boolean)?.toLowerCase()

/** Checks that each column uses one currency and one unit, since the reader drops both. */
export class UnitCheck {
  readonly #columns: (ColumnUnits | undefined)[] = []

  /** Throws if a header names another unit than the same column has on an earlier sheet. */
  constructor(
    private readonly sheet: Sheet,
    private readonly headerColumns: readonly HeaderColumn[],
  ) {
    if (!sheet.grid.isOneOfSeveral) return
    for (const [index, { type }] of headerColumns.entries()) if (type === 'number') this.#column(index)
  }

  /** Throws if a currency differs from the one in the column's name or in its other cells. */
  checkCurrency(currency: string, row: Row, index: number): void {
    const { headerCurrencies, cellCurrencies } = this.#column(index)
    if (cellCurrencies.includes(currency)) return
    const other = [...headerCurrencies, ...cellCurrencies].find((each) => !mayBeSameCurrency(each, currency))
    if (other === undefined && CENTS.test(currency) && headerCurrencies.length === 0) {
      const cause = 'is in cents, and its column is not named for them. Write it in whole units, such as 0.50'
      throw this.sheet.cellError('otherCurrency', row, index, cause, { found: currency, expected: '' })
    }
    if (other === undefined) return void cellCurrencies.push(currency)
    const where = headerCurrencies.includes(other) ? 'that its column is named for' : 'above it'
    const cause = `is in another currency than the ${quote(other)} ${where}. Keep a column to one currency`
    throw this.sheet.cellError('otherCurrency', row, index, cause, { found: currency, expected: other })
  }

  /** Throws if the number format of a workbook's cell shows another sign, or another currency or unit than its column. */
  checkFormat(format: CellFormat | undefined, row: Row, index: number): void {
    if (format?.showsNegative && row.cells[index] !== '0') {
      const cause =
        'has a format that shows it with another sign. Enter it with its sign, under a plain format'
      const stored = row.cells[index]!
      const readings = [stored, stored.startsWith('-') ? stored.slice(1) : `-${stored}`]
      throw this.sheet.cellError('ambiguousNumber', row, index, cause, { readings })
    }
    if (format?.currency) this.checkCurrency(format.currency, row, index)
    const column = this.#column(index)
    if (format?.unit) return this.#checkUnit(format.unit, column, row, index)
    if (row.cells[index] === '0') return
    column.hasUnitless = true
    if (column.cellUnit !== undefined && changesValue(column.cellUnit, column))
      this.#refuse('', column.cellUnit, row, index)
  }

  /** Throws if a number's unit differs from that of its header or of the numbers above it, such as `Cr` below `Dr`. */
  #checkUnit(unit: string, column: ColumnUnits, row: Row, index: number): void {
    if (unit === column.cellUnit) return
    const [found, expected] = [measureOf(unit), measureOf(column.headerUnit)]
    if (found && expected && found !== expected) {
      const cause = `is shown with ${quote(unit)}, but its column is named for ${quote(expected)}. Convert it`
      throw this.sheet.cellError('otherUnit', row, index, cause, { found: unit, expected })
    }
    if (unit.split(' ').some((word) => SCALE.test(word) && !this.#isNamedFor(word, index))) {
      const cause = `is shown with ${quote(unit)}, which would be lost. Enter the whole number, or put that unit in the heading`
      throw this.sheet.cellError('otherUnit', row, index, cause, {
        found: unit,
        expected: column.headerUnit ?? '',
      })
    }
    if (column.hasUnitless && changesValue(unit, column)) this.#refuse(unit, '', row, index)
    column.cellUnit ??= unit
    if (unit.toLowerCase() !== column.cellUnit.toLowerCase()) this.#refuse(unit, column.cellUnit, row, index)
  }

  #isNamedFor(word: string, index: number): boolean {
    const names = `${this.sheet.names[index]} ${titleOf(this.headerColumns[index]?.field?.shapes ?? []) ?? ''}`
    return names
      .toLowerCase()
      .split(/\P{L}+/u)
      .includes(word.toLowerCase())
  }

  #refuse(found: string, expected: string, row: Row, index: number): never {
    const [own, above] = [found, expected].map((unit) => (unit ? quote(unit) : 'no unit'))
    const cause = `is shown with ${own}, and a number above it with ${above}, which would be lost. Keep a column to one unit, and show a direction by the sign`
    throw this.sheet.cellError('otherUnit', row, index, cause, { found, expected })
  }

  #column(index: number): ColumnUnits {
    return (this.#columns[index] ??= this.#openColumn(index))
  }

  #openColumn(index: number): ColumnUnits {
    const { grid, names } = this.sheet
    const headerColumn = this.headerColumns[index]
    const key = JSON.stringify(headerColumn?.path ?? index)
    const column = grid.units?.get(key) ?? { headerCurrencies: [], cellCurrencies: [] }
    grid.units?.set(key, column)
    const [name = '', title = ''] = [names[index], titleOf(headerColumn?.field?.shapes ?? [])]
    const [unit, currency] = [unitOf(name), currencyIn(name)]
    const other =
      (currency &&
        [...column.headerCurrencies, ...column.cellCurrencies].find(
          (each) => !mayBeSameCurrency(each, currency),
        )) ??
      (unit && !currency && unit !== column.headerUnit ? column.headerUnit : undefined)
    if (other) {
      const cause = `names another unit than the ${quote(other)} on an earlier sheet. Keep a column to one unit`
      throw this.sheet.cellError('otherUnit', grid.header, index, cause, {
        found: currency ?? unit,
        expected: other,
      })
    }
    column.headerUnit ??= unit ?? unitOf(title)
    column.headerCurrencies = [
      ...new Set([...column.headerCurrencies, ...[name, title].flatMap((each) => currencyIn(each) ?? [])]),
    ]
    return column
  }
}

function changesValue(unit: string, { headerUnit }: ColumnUnits): boolean {
  return unit.toLowerCase() !== headerUnit && unit.split(' ').some((word) => CHANGES_VALUE.test(word))
}
