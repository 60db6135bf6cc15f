import { pipeline } from 'node:stream'
import { promisify } from 'node:util'
import { deflateRaw, deflateRawSync } from 'node:zlib'
import type { RowWriter, WriteContext } from '@fastify-conneg/model'
import { awaitInSteps, type Steps } from '@fastify-conneg/model/internal/basics'
import {
  NEXT_LIST,
  WRAP_IN_CONTAINER,
  type ContainerWriter,
  type MultiListWriter,
} from '@fastify-conneg/model/internal/writing'
import { titlesFor } from '../../table/options.js'
import type { TableSchema } from '../../table/schema.js'
import { streamRows, writeRows } from '../../table/write.js'
import { escapeText } from '../escape.js'
import { listSheetsOf } from '../list-sheets.js'
import type { XlsxOptions } from '../options.js'
import { APP_NAME, MAIN_NAMESPACE, Styles } from './styles.js'
import { SheetJoiner } from './worksheet.js'
import { ZipWriter } from './zip.js'
import { FILE_SEPARATOR, ZipStream } from './zip-stream.js'

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
const PACKAGE_NAMESPACE = 'http://schemas.openxmlformats.org/package/2006'
const RELATIONSHIPS_NAMESPACE = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
const [WORKBOOK_PATH, STYLES_PATH] = ['xl/workbook.xml', 'xl/styles.xml']
const sheetPath = (index: number) => `worksheets/sheet${index + 1}.xml`

/** A sheet with more bytes than this is compressed off the main thread. */
const MAX_SYNC_SIZE = 500_000

/** Returns the sheets of one response. Each sheet has the context for its own list. */
function sheetsFor(context: WriteContext, options: XlsxOptions, styles: Styles) {
  const { sheet, joinLists } = options
  const listed = listSheetsOf(context.shape)
  const only = { name: typeof sheet === 'string' && sheet !== '*' ? sheet : 'Sheet1', shape: context.shape }
  return (listed.length > 0 ? listed : [only]).map(({ name, shape }, index) => {
    const sheetContext = { ...context, shape }
    const titles = titlesFor(options, sheetContext)
    const joinerFor = (table: TableSchema) => new SheetJoiner(table, styles, titles, joinLists)
    return { name, path: `xl/${sheetPath(index)}`, context: sheetContext, joinerFor }
  })
}

export function* writeWorkbook(
  data: unknown,
  context: WriteContext,
  options: XlsxOptions,
  canWait: boolean,
): Steps<Buffer> {
  const [zip, styles] = [new ZipWriter(), new Styles()]
  const sheets = sheetsFor(context, options, styles)
  const chunks = [partsBeforeSheets(zip, sheets)]
  for (const sheet of sheets) {
    const xml = Buffer.from(DECLARATION + (yield* writeRows(data, sheet.context, sheet.joinerFor)))
    const compressed =
      canWait && xml.length > MAX_SYNC_SIZE
        ? yield* awaitInSteps(promisify(deflateRaw)(xml))
        : deflateRawSync(xml)
    chunks.push(zip.compressedFile(sheet.path, xml, compressed))
  }
  return Buffer.concat([...chunks, partsAfterSheets(zip, styles)])
}

export function streamWorkbook(
  context: WriteContext,
  options: XlsxOptions,
): RowWriter & ContainerWriter & MultiListWriter {
  const [zip, styles] = [new ZipWriter(), new Styles()]
  const sheets = sheetsFor(context, options, styles)
  const writers = sheets.map((sheet) => streamRows(sheet.context, sheet.joinerFor))
  return {
    start: () => DECLARATION,
    row: (row) => writers[0]!.row(row),
    end: () => writers.map((writer) => writer.end()).join(FILE_SEPARATOR + DECLARATION),
    ...(sheets.length > 1 && { [NEXT_LIST]: () => writers.shift()!.end() + FILE_SEPARATOR + DECLARATION }),
    [WRAP_IN_CONTAINER](text) {
      const paths = sheets.map(({ path }) => path)
      // An error destroys both streams, so the consumer of the archive receives it.
      return pipeline(
        text,
        new ZipStream(zip, partsBeforeSheets(zip, sheets), paths, () => partsAfterSheets(zip, styles)),
        () => undefined,
      )
    },
  }
}

/** Returns the parts of the archive that come before the sheets (ECMA-376 Part 2). */
function partsBeforeSheets(zip: ZipWriter, sheets: readonly { name: string; path: string }[]): Buffer {
  const override = (path: string, type: string) =>
    `<Override PartName="/${path}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`
  const parts = {
    '[Content_Types].xml':
      `<Types xmlns="${PACKAGE_NAMESPACE}/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      `${override(WORKBOOK_PATH, 'sheet.main')}${sheets.map(({ path }) => override(path, 'worksheet')).join('')}${override(STYLES_PATH, 'styles')}</Types>`,
    '_rels/.rels': relationshipsXml([['officeDocument', WORKBOOK_PATH]]),
    [WORKBOOK_PATH]:
      `<workbook xmlns="${MAIN_NAMESPACE}" xmlns:r="${RELATIONSHIPS_NAMESPACE}"><fileVersion appName="${APP_NAME}"/><bookViews><workbookView/></bookViews>` +
      `<sheets>${sheets.map(({ name }, index) => `<sheet name="${escapeText(name)}" sheetId="${index + 1}" r:id="rId${index + 1}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationshipsXml([
      ...sheets.map((_, index) => ['worksheet', sheetPath(index)] as const),
      ['styles', 'styles.xml'],
    ]),
  }
  return Buffer.concat(Object.entries(parts).map(([path, xml]) => zip.file(path, DECLARATION + xml)))
}

function partsAfterSheets(zip: ZipWriter, styles: Styles): Buffer {
  return Buffer.concat([zip.file(STYLES_PATH, DECLARATION + styles.toXml()), zip.end()])
}

function relationshipsXml(targets: readonly (readonly [type: string, target: string])[]): string {
  const each = targets.map(
    ([type, target], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONSHIPS_NAMESPACE}/${type}" Target="${target}"/>`,
  )
  return `<Relationships xmlns="${PACKAGE_NAMESPACE}/relationships">${each.join('')}</Relationships>`
}
