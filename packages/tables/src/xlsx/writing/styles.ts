import { escapeText } from '../escape.js'

export const MAIN_NAMESPACE = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main'

/** A workbook records the program that saved it last. A spreadsheet replaces this name with its own. */
export const APP_NAME = 'fastify-conneg'

/** The indexes of the styles that every written workbook has. Style 0 is the default style. */
export const [HEADER_STYLE, TEXT_STYLE, INTEGER_STYLE] = [1, 2, 3]
const FIXED_STYLES = [styleXml(0), styleXml(49, 1), styleXml(49), styleXml(1)]
const FIRST_CUSTOM_FORMAT_ID = 164
// Excel keeps between 200 and 250 number formats.
const MAX_FORMATS = 180

function styleXml(format: number, font = 0): string {
  return `<xf numFmtId="${format}" fontId="${font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`
}

/** Collects the styles of a workbook while it is written. They are archived after the sheets, which may add styles. */
export class Styles {
  readonly #byFormat = new Map<string, number>()

  /** Returns the index of the style for a number format, or `undefined` if there are too many formats. */
  indexFor(format: string): number | undefined {
    const known = this.#byFormat
    if (!known.has(format) && known.size < MAX_FORMATS) known.set(format, FIXED_STYLES.length + known.size)
    return known.get(format)
  }

  toXml(): string {
    const codes = [...this.#byFormat.keys()]
    const formats = codes.map(
      (code, at) => `<numFmt numFmtId="${FIRST_CUSTOM_FORMAT_ID + at}" formatCode="${escapeText(code)}"/>`,
    )
    const styles = [...FIXED_STYLES, ...codes.map((_, at) => styleXml(FIRST_CUSTOM_FORMAT_ID + at))]
    const font = '<sz val="11"/><name val="Calibri"/>'
    return (
      `<styleSheet xmlns="${MAIN_NAMESPACE}">` +
      (formats.length > 0 ? `<numFmts count="${formats.length}">${formats.join('')}</numFmts>` : '') +
      `<fonts count="2"><font>${font}</font><font><b/>${font}</font></fonts>` +
      '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>' +
      '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>' +
      '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>' +
      `<cellXfs count="${styles.length}">${styles.join('')}</cellXfs>` +
      '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )
  }
}
