import { dateKindOf } from '@fastify-conneg/model/converting'
import {
  connegError,
  isDecimalText,
  isText,
  quote,
  significantDigitCount,
  stringifyJson,
  type ConnegError,
} from '@fastify-conneg/model/internal'
import type { Joiner } from '../table/layout.js'
import { typeOf } from '../table/slots.js'
import type { Table } from '../table/table.js'
import { serialOf } from './number-formats.js'
import { HEADER, INTEGER, MAIN, TEXT, type Styles } from './styles.js'
import { escapeText } from './texts.js'

export const SHEET_END = '</sheetData></worksheet>'

const [MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT] = [1_048_576, 16_384, 32_767]
const FROZEN =
  '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
const DATE = /^(\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{3})?)?)(Z|[-+]\d\d:\d\d)?$/

/** Joins cells into the XML of a worksheet, all but its end. */
export class SheetJoiner implements Joiner {
  readonly #letters: string[]
  readonly #isDate: boolean[]
  #number = 0

  constructor(
    private readonly table: Table,
    private readonly styles: Styles,
    private readonly titles: boolean,
  ) {
    if (table.columns.length > MOST_COLUMNS) throw cannotHold(`more than ${MOST_COLUMNS} columns`)
    this.#letters = table.columns.map((_, index) => lettersOf(index))
    this.#isDate = table.columns.map(({ field }) => typeOf(field) === 'date')
  }

  head(): string {
    const names = this.table.header(this.titles)
    if (names.length === 0) return `<worksheet xmlns="${MAIN}"><sheetData>`
    this.#number++
    const columns = names.map((name, index) => this.#column(name, index))
    const cells = names.map(
      (name, index) => `<c r="${this.#letters[index]}1"${this.#text(name, index, HEADER)}</c>`,
    )
    return `<worksheet xmlns="${MAIN}">${FROZEN}<cols>${columns.join('')}</cols><sheetData><row r="1">${cells.join('')}</row>`
  }

  row(values: readonly unknown[]): string {
    if (++this.#number > MOST_ROWS) throw cannotHold(`more than ${MOST_ROWS} rows`)
    let xml = `<row r="${this.#number}">`
    for (let index = 0; index < values.length; index++) {
      const value = values[index]
      if (value !== undefined)
        xml += `<c r="${this.#letters[index]}${this.#number}"${this.#content(value, index)}</c>`
    }
    return `${xml}</row>`
  }

  /** A number or date that is wider than its column shows as ####. Under the style for text, what is typed in later stays text too. */
  #column(name: string, index: number): string {
    const { shapes } = this.table.columns[index]!.field
    const hasTime = this.#isDate[index] && shapes.some((shape) => dateKindOf(shape)?.format !== 'date')
    const width = Math.min(Math.max(name.length + 3, hasTime ? 31 : 17), 60)
    const isString =
      typeOf(this.table.columns[index]!.field) === undefined && shapes.length > 0 && shapes.every(isText)
    return `<col min="${index + 1}" max="${index + 1}" width="${width}" customWidth="1"${isString ? ` style="${TEXT}"` : ''}/>`
  }

  /** A cell from its second attribute on, without its end tag. */
  #content(value: unknown, index: number): string {
    if (typeof value === 'string') {
      const typed = this.#isDate[index]
        ? this.#date(value)
        : this.table.columns[index]!.field.isDecimal && this.#decimal(value)
      return typed || this.#text(value, index)
    }
    if (typeof value === 'boolean') return ` t="b"><v>${Number(value)}</v>`
    if (typeof value === 'object') return this.#text(stringifyJson(value), index)
    const digits = `${value as number | bigint}`
    const size = Math.abs(Number(value))
    // A spreadsheet keeps 15 digits of a number, and shows one of 12 or more with an exponent.
    if (size >= 1e15) return this.#text(digits, index)
    return `${size >= 1e11 && !digits.includes('.') ? ` s="${INTEGER}"` : ''}><v>${digits}</v>`
  }

  #decimal(text: string): string | undefined {
    if (!isDecimalText(text)) return undefined
    const decimals = text.includes('.') ? text.length - text.indexOf('.') - 1 : 0
    if (
      text.length > 15 &&
      (decimals > 30 || significantDigitCount(text) > 15 || Math.abs(Number(text)) >= 1e15)
    )
      return undefined
    const style = decimals === 0 ? INTEGER : this.styles.of(`0.${'0'.repeat(decimals)}`)
    return style === undefined ? undefined : ` s="${style}"><v>${text}</v>`
  }

  /** A cell has no time zone, so its format shows the one that the value has. */
  #date(text: string): string | undefined {
    const [, local, time, fraction, zone] = DATE.exec(text) ?? []
    const serial = local === undefined || (zone && !time) ? undefined : serialOf(local)
    if (serial === undefined) return undefined
    const clock = time ? `\\ hh:mm:ss${fraction ? '.000' : ''}` : ''
    const style = this.styles.of(`yyyy\\-mm\\-dd${clock}${zone ? `" ${zone === 'Z' ? 'UTC' : zone}"` : ''}`)
    return style === undefined ? undefined : ` s="${style}"><v>${serial}</v>`
  }

  #text(text: string, index: number, style = TEXT): string {
    if (text.length > LONGEST_TEXT) {
      const place = `row ${this.#number}, column ${quote(this.table.columns[index]!.name)}`
      throw cannotHold(`a text of more than ${LONGEST_TEXT} characters, as in ${place}`)
    }
    return ` s="${style}" t="inlineStr"><is><t xml:space="preserve">${escapeText(text)}</t></is>`
  }
}

function lettersOf(index: number): string {
  return (index < 26 ? '' : lettersOf(Math.floor(index / 26) - 1)) + String.fromCharCode(0x41 + (index % 26))
}

function cannotHold(what: string): ConnegError {
  return connegError('FST_CONNEG_CANNOT_WRITE', `A sheet cannot hold ${what}. Offer CSV for such data.`)
}
