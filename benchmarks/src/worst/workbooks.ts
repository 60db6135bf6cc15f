import { strToU8, zipSync } from 'fflate'
import { COLUMNS, repeatWithKeys, Lines, Rows, repeatTo, casesOf, Wide } from './pieces.js'

export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'

interface Parts {
  header?: readonly string[]
  strings?: string
  styles?: string
  /** The XML that follows the rows. */
  tail?: string
}

export const inline = (text: string) => `<c t="inlineStr"><is><t>${text}</t></is></c>`

/** A workbook of one sheet. */
export function workbook(
  rows: string,
  { header = ['name', 'qty', 'day'], strings = '', styles = '', tail = '' }: Parts = {},
): Buffer {
  const types = ['worksheet', 'sharedStrings', 'styles']
  const relations = types.map((type) => `<Relationship Id="${type}" Type="/${type}" Target="${type}.xml"/>`)
  const parts = {
    'xl/workbook.xml': '<workbook><sheets><sheet name="a" id="worksheet"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels': `<Relationships>${relations.join('')}</Relationships>`,
    'xl/worksheet.xml': `<worksheet><sheetData><row>${header.map(inline).join('')}</row>${rows}</sheetData>${tail}</worksheet>`,
    'xl/sharedStrings.xml': `<sst>${strings}</sst>`,
    'xl/styles.xml': `<styleSheet>${styles}</styleSheet>`,
  }
  const files = Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)] as const)
  return Buffer.from(zipSync(Object.fromEntries(files)))
}

/** A workbook may decompress to 32 times the default `bodyLimit`, so this returns 30 bytes of XML for each byte. */
const xml = (piece: string, bytes: number) => repeatTo(piece, 30 * bytes)

const row = (...cells: string[]) => `<row>${cells.join('')}</row>`
const shared = (text: string) => ({ strings: `<si><t>${text}</t></si>` })
const [ONE, SHARED] = ['<c><v>1</v></c>', '<c t="s"><v>0</v></c>']
const MASK = `<numFmts><numFmt numFmtId="164" formatCode="${'0'.repeat(250)}"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`
const MANY_NAMES = repeatWithKeys((key) => `${key} `, 98_000)
  .trim()
  .split(' ')

export const workbookCases = casesOf(XLSX, {
  'short rows': [Rows, (bytes) => workbook(xml(row(ONE), bytes))],
  'as many rows as are read': [Rows, (bytes) => workbook(row(ONE, ONE).repeat(bytes / 2.6))],
  'a bad last cell': [Rows, (bytes) => workbook(row(ONE, ONE).repeat(bytes / 2.6) + row(ONE, inline('x')))],
  'a bad last cell, in fewer rows': [
    Rows,
    (bytes) => workbook(row(ONE, ONE).repeat(bytes / 7) + row(ONE, inline('x'))),
  ],
  'a total below many rows': [
    Rows,
    (bytes) => workbook(row(ONE, ONE).repeat(bytes / 2.6) + row(inline('Total'), ONE)),
  ],
  'dates in doubt': [Rows, (bytes) => workbook(row(ONE, ONE, SHARED).repeat(bytes / 4), shared('3.4.2025'))],
  'rows like totals': [Rows, (bytes) => workbook(xml(row(SHARED, ONE), bytes), shared('East Total'))],
  'blank rows': [Rows, (bytes) => workbook(xml('<row/>', bytes))],
  'one endless row': [Rows, (bytes) => workbook(row(xml('<x/>', bytes)))],
  'other elements': [Rows, (bytes) => workbook('', { tail: xml('<x/>', bytes) })],
  attributes: [
    Rows,
    (bytes) => workbook(xml(`<row${repeatWithKeys((key) => ` ${key}=""`, 990_000)}/>`, bytes / 16)),
  ],
  'cells far to the right': [Rows, (bytes) => workbook(xml('<row><c r="XFD1"><v>1</v></c></row>', bytes))],
  'short rows under a wide header': [
    Wide,
    (bytes) => workbook(xml(row(SHARED), bytes), { header: COLUMNS, ...shared('a') }),
  ],
  'full rows under the widest header': [
    Rows,
    (bytes) =>
      workbook(xml(row(SHARED.repeat(16_000)), bytes), {
        header: ['name', ...MANY_NAMES],
        ...shared('Total'),
      }),
  ],
  'shared strings': [Rows, (bytes) => workbook('', { strings: xml('<si><t>a</t></si>', bytes) })],
  'one long string in every row': [
    Rows,
    (bytes) => workbook(repeatTo(row(SHARED), bytes), shared(repeatTo('a', bytes / 2))),
  ],
  'as much text as is read': [
    Rows,
    (bytes) => workbook(row(SHARED).repeat(bytes / 1200), shared('a'.repeat(29_999) + '€')),
  ],
  'a string of escapes in every row': [
    Rows,
    (bytes) => workbook(row(SHARED).repeat(bytes / 7000), shared('_x0001_'.repeat(30_000))),
  ],
  'JSON in a shared string': [
    Lines,
    (bytes) => workbook(repeatTo(row(SHARED), bytes), shared(`[${'{},'.repeat(10_000)}{}]`)),
  ],
  'a long name over many rows': [
    undefined,
    (bytes) => workbook(repeatTo(row(ONE), bytes), { header: ['k '.repeat(15_000)] }),
  ],
  'a number mask': [Rows, (bytes) => workbook(xml(row('<c s="1"><v>1</v></c>'), bytes), { styles: MASK })],
  'runs of a string': [
    Rows,
    (bytes) => workbook('', { strings: `<si>${xml('<r><t>a</t></r>', bytes)}</si>` }),
  ],
  merges: [
    Rows,
    (bytes) => workbook(xml(row(ONE), bytes / 2), { tail: xml('<mergeCell ref="A2:A999999"/>', bytes / 6) }),
  ],
  'a merged cell far to the right': [
    Rows,
    (bytes) =>
      workbook(`<row><c r="XFD2"><v>1</v></c></row>${xml(row(ONE), bytes)}`, {
        tail: '<mergeCell ref="XFD2:XFD999999"/>',
      }),
  ],
})
