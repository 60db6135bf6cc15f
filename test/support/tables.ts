import { strToU8, zipSync } from 'fflate'
import { csv, tsv, xlsx } from 'fastify-conneg'
import { expect } from 'vitest'
import { createApp, post } from './app.js'

export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
export const [string, integer, number] = ['string', 'integer', 'number'].map((type) => ({ type }))
export const [date, dateTime, decimal] = ['date', 'date-time', 'decimal'].map((format) => ({
  type: 'string',
  format,
}))

/** The schema of a list of rows that allows no other columns. */
export const rowsOf = (properties, ...required) => ({
  type: 'array',
  items: { type: 'object', properties, required, additionalProperties: false },
})

export const refusal = (detail, members = {}) => ({
  status: 400,
  detail: expect.stringMatching(detail),
  ...members,
})

/**
 * Posts a table, and returns the body that the handler receives, or the problem. `table` holds the converter's options.
 * The other options go to the suite.
 */
export async function readTable(
  payload,
  schema = undefined,
  { type = 'text/csv', table = {}, ...options } = {},
) {
  const app = await createApp({ ...options, converters: [csv(table), tsv(table), xlsx(table)] })
  let body
  app.post(
    '/',
    { consumes: ['csv', 'tsv', 'xlsx'], ...(schema && { schema: { body: schema } }) },
    async (request) => {
      body = request.body
      return {}
    },
  )
  const response = await post(app, '/', type, payload)
  return response.statusCode === 200 ? body : response.json()
}

const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main'
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'

/**
 * Builds a workbook with the same structure as Excel's. A sheet is either its XML or rows of cells. A cell is a string,
 * a number, a boolean, `{ value, format }`, or `{ xml }` with the cell's XML from its attributes onward.
 */
export function workbook(sheets, { hidden = [], from1904 = false, tail = '' } = {}) {
  const [strings, formats] = [[], []]
  const indexIn = (list, item) => (list.includes(item) ? list.indexOf(item) : list.push(item) - 1)
  const escape = (text) => text.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`)
  const content = (cell) => {
    if (typeof cell === 'string') return ` t="s"><v>${indexIn(strings, cell)}</v>`
    if (typeof cell === 'boolean') return ` t="b"><v>${Number(cell)}</v>`
    if (typeof cell === 'number') return `><v>${cell}</v>`
    return cell.xml ?? ` s="${indexIn(formats, cell.format) + 1}"><v>${cell.value}</v>`
  }
  const rowXml = (cells, row) =>
    `<row r="${row + 1}">${cells.map((cell, at) => (cell === null ? '' : `<c r="${'ABCDEFGHIJ'[at]}${row + 1}"${content(cell)}</c>`)).join('')}</row>`
  const relations = (list) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${list.map(([type, target], at) => `<Relationship Id="r${at}" Type="${RELATIONS}/${type}" Target="${target}"/>`).join('')}</Relationships>`

  const names = Object.keys(sheets)
  const parts = Object.fromEntries(
    Object.values(sheets).map((rows, at) => [
      `xl/worksheets/sheet${at}.xml`,
      `<worksheet xmlns="${MAIN}"><sheetData>${typeof rows === 'string' ? rows : rows.map(rowXml).join('')}</sheetData>${tail}</worksheet>`,
    ]),
  )
  const idOf = (format, at) => (typeof format === 'number' ? format : 164 + at)
  Object.assign(parts, {
    '_rels/.rels': relations([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><workbookPr date1904="${from1904}"/><sheets>${names.map((name, at) => `<sheet name="${name}" r:id="r${at}"${hidden.includes(name) ? ' state="hidden"' : ''}/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relations([
      ...names.map((_, at) => ['worksheet', `worksheets/sheet${at}.xml`]),
      ['sharedStrings', 'sharedStrings.xml'],
      ['styles', '/xl/styles.xml'],
    ]),
    'xl/sharedStrings.xml': `<sst xmlns="${MAIN}">${strings.map((text) => `<si><t>${escape(text)}</t></si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet xmlns="${MAIN}"><numFmts>${formats.map((format, at) => (typeof format === 'number' ? '' : `<numFmt numFmtId="${164 + at}" formatCode="${escape(format)}"/>`)).join('')}</numFmts><cellXfs><xf/>${formats.map((format, at) => `<xf numFmtId="${idOf(format, at)}"/>`).join('')}</cellXfs></styleSheet>`,
  })
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]))),
  )
}
