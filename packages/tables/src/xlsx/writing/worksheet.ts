import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { isDecimalText, significantDigitCount, stringifyJson } from '@fastify-conneg/model/internal/data'
import { dateKindOf } from '@fastify-conneg/model/internal/reading'
import { acceptsOnlyStrings, variantsOf } from '@fastify-conneg/model/internal/schema'
import { listJoiner } from '../../table/joined-lists.js'
import { columnTypeOf } from '../../table/reading/header/match-columns.js'
import type { Column, TableSchema, Translate } from '../../table/schema.js'
import type { Joiner, JoinList } from '../../table/write.js'
import { escapeText } from '../escape.js'
import { isoToSerial } from '../number-formats.js'
import { HEADER_STYLE, INTEGER_STYLE, MAIN_NAMESPACE, TEXT_STYLE, type Styles } from './styles.js'

const SHEET_END = '</sheetData></worksheet>'
const [MAX_ROWS, MAX_COLUMNS, MAX_TEXT_LENGTH] = [1_048_576, 16_384, 32_767]
/** A spreadsheet keeps 15 digits of a number, and shows up to 30 decimals. */
const [MAX_DIGITS, MAX_DECIMALS] = [15, 30]
/** Column widths come before the rows in the XML, so the rows that determine the widths are buffered. */
const [MEASURED_ROWS, MAX_BUFFERED_LENGTH] = [100, 200_000]
const MAX_WIDTH = 100
const FROZEN_HEADER =
  '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
const DATE = /^(\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{3})?)?)(Z|[-+]\d\d:\d\d)?$/

/** How the cells of one column are written. */
interface SheetColumn {
  name: string
  letters: string
  cellType: 'date' | 'decimal' | 'text' | undefined
  /** The column's `x-cell-format`. */
  format: string | undefined
  /** In characters. */
  width: number
}

/** Joins cells into the XML of a worksheet. */
export class SheetJoiner implements Joiner {
  readonly joinList: JoinList | undefined
  readonly #columns: SheetColumn[]
  #rowCount = 0
  #buffered: string | undefined = ''

  constructor(
    table: TableSchema,
    private readonly styles: Styles,
    titles: boolean | Translate,
    joinLists: string | undefined,
  ) {
    if (table.columns.length > MAX_COLUMNS) throw sheetLimitError(`more than ${MAX_COLUMNS} columns`)
    this.joinList = joinLists === undefined ? undefined : listJoiner(joinLists, '.')
    this.#columns = table.columns.map(columnFor)
    const names = table.header(titles)
    if (names.length > 0)
      this.#addRow(
        names
          .map((name, index) => this.#cell(index, 1, this.#text(name, this.#columns[index]!, HEADER_STYLE)))
          .join(''),
      )
  }

  head(): string {
    return ''
  }

  row(values: readonly unknown[]): string {
    if (this.#rowCount >= MAX_ROWS) throw sheetLimitError(`more than ${MAX_ROWS} rows`)
    let xml = ''
    for (let index = 0; index < values.length; index++) {
      const value = values[index]
      if (value !== undefined)
        xml += this.#cell(index, this.#rowCount + 1, this.#content(value, this.#columns[index]!))
    }
    const row = this.#addRow(xml)
    return this.#buffered !== undefined &&
      (this.#rowCount > MEASURED_ROWS || this.#buffered.length > MAX_BUFFERED_LENGTH)
      ? this.#flush()
      : row
  }

  end(): string {
    return (this.#buffered === undefined ? '' : this.#flush()) + SHEET_END
  }

  /** Returns the XML of a row, or an empty string if the row is buffered. */
  #addRow(cells: string): string {
    const xml = `<row r="${++this.#rowCount}">${cells}</row>`
    if (this.#buffered === undefined) return xml
    this.#buffered += xml
    return ''
  }

  #flush(): string {
    const rows = this.#buffered!
    this.#buffered = undefined
    const columns = this.#columns.map((column, index) => this.#columnXml(column, index + 1)).join('')
    return `<worksheet xmlns="${MAIN_NAMESPACE}">${columns && `${FROZEN_HEADER}<cols>${columns}</cols>`}<sheetData>${rows}`
  }

  /**
   * Returns the `<col>` element. The width matters because a number or date that does not fit is shown as ####. The
   * style applies to values that a user types in later.
   */
  #columnXml({ cellType, format, width }: SheetColumn, number: number): string {
    const style = cellType === 'text' ? TEXT_STYLE : format && this.styles.indexFor(format)
    return `<col min="${number}" max="${number}" width="${Math.min(width, MAX_WIDTH)}" customWidth="1"${style ? ` style="${style}"` : ''}/>`
  }

  #cell(index: number, row: number, content: string): string {
    return `<c r="${this.#columns[index]!.letters}${row}"${content}</c>`
  }

  /** Returns the XML of a cell after its `r` attribute, without the end tag. */
  #content(value: unknown, column: SheetColumn): string {
    if (typeof value === 'string') {
      const typed =
        column.cellType === 'date'
          ? this.#date(value, column)
          : column.cellType === 'decimal' && this.#decimal(value, column)
      return typed || this.#text(value, column)
    }
    if (typeof value === 'boolean') return ` t="b"><v>${Number(value)}</v>`
    if (typeof value === 'object') return this.#text(stringifyJson(value), column)
    const digits = `${value as number | bigint}`
    const magnitude = Math.abs(Number(value))
    if (magnitude >= 1e15) return this.#text(digits, column)
    // Without a format, a number of 12 digits or more is shown with an exponent.
    const style = column.format
      ? this.styles.indexFor(column.format)
      : magnitude >= 1e11 && !digits.includes('.')
        ? INTEGER_STYLE
        : undefined
    return this.#numberContent(digits, style, column)
  }

  #decimal(text: string, column: SheetColumn): string | undefined {
    if (!isDecimalText(text)) return undefined
    const decimals = text.includes('.') ? text.length - text.indexOf('.') - 1 : 0
    const isTooLong =
      text.length > MAX_DIGITS &&
      (decimals > MAX_DECIMALS || significantDigitCount(text) > MAX_DIGITS || Math.abs(Number(text)) >= 1e15)
    if (isTooLong) return undefined
    const format = column.format ?? DECIMAL_FORMATS[decimals]!
    const style = format === '0' ? INTEGER_STYLE : this.styles.indexFor(format)
    return style === undefined ? undefined : this.#numberContent(text, style, column)
  }

  /**
   * A format may add thousands separators, decimals and words. The format's length is an estimate of the added width.
   */
  #numberContent(digits: string, style: number | undefined, column: SheetColumn): string {
    if (this.#buffered !== undefined)
      widen(
        column,
        column.format
          ? Math.ceil((digits.length * 4) / 3) + column.format.split(';')[0]!.length
          : digits.length,
      )
    return style === undefined ? `><v>${digits}</v>` : ` s="${style}"><v>${digits}</v>`
  }

  /** A cell has no time zone, so the value's time zone is written into the number format. */
  #date(text: string, column: SheetColumn): string | undefined {
    const [, local, time, fraction, zone] = DATE.exec(text) ?? []
    const serial = local === undefined || (zone && !time) ? undefined : isoToSerial(local)
    if (serial === undefined) return undefined
    const clock = time ? `\\ hh:mm:ss${fraction ? '.000' : ''}` : ''
    const format = column.format?.split(';')[0] ?? `yyyy\\-mm\\-dd${clock}`
    const style = this.styles.indexFor(`${format}${zone ? `" ${zone === 'Z' ? 'UTC' : zone}"` : ''}`)
    if (this.#buffered !== undefined && column.format)
      widen(column, format.replace(/mmmm|dddd/gi, 'Wednesday').length + (zone ? 7 : 0))
    return style === undefined ? undefined : ` s="${style}"><v>${serial}</v>`
  }

  #text(text: string, column: SheetColumn, style = TEXT_STYLE): string {
    if (text.length > MAX_TEXT_LENGTH) {
      const place = `row ${this.#rowCount + 1}, column ${quote(column.name)}`
      throw sheetLimitError(`a text of more than ${MAX_TEXT_LENGTH} characters, as in ${place}`)
    }
    // The characters of East Asian scripts are twice as wide.
    if (this.#buffered !== undefined)
      widen(column, text.slice(0, MAX_WIDTH).replace(/[\u2e80-\ud7af]/g, '..').length)
    return ` s="${style}" t="inlineStr"><is><t xml:space="preserve">${escapeText(text)}</t></is>`
  }
}

const DECIMAL_FORMATS = Array.from({ length: MAX_DECIMALS + 1 }, (_, decimals) => (0).toFixed(decimals))

function columnFor({ name, field }: Column, index: number): SheetColumn {
  const { shapes } = field
  const isDate = columnTypeOf(field) === 'date'
  const hasTime = isDate && shapes.some((shape) => dateKindOf(shape)?.format !== 'date')
  const formats = [...shapes, ...shapes.flatMap(variantsOf)].map(({ keywords }) => keywords['x-cell-format'])
  return {
    name,
    letters: columnLetters(index),
    cellType: isDate
      ? 'date'
      : field.isDecimal
        ? 'decimal'
        : shapes.length > 0 && shapes.every(acceptsOnlyStrings)
          ? 'text'
          : undefined,
    format: formats.find((format) => typeof format === 'string'),
    width: hasTime ? 31 : 17,
  }
}

function widen(column: SheetColumn, characters: number): void {
  column.width = Math.max(column.width, characters + 3)
}

function columnLetters(index: number): string {
  return (
    (index < 26 ? '' : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(0x41 + (index % 26))
  )
}

function sheetLimitError(what: string): ConnegError {
  return connegError('FST_CONNEG_CANNOT_WRITE', `A sheet cannot hold ${what}. Offer CSV for such data.`)
}
