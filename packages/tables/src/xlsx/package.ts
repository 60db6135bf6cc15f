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
import { streamRows, writeRows } from '../table/layout.js'
import { titlesFor } from '../table/options.js'
import type { Table } from '../table/table.js'
import { SheetJoiner } from './cells.js'
import type { XlsxOptions } from './options.js'
import { sheetsOf } from './sheets.js'
import { MAIN, OWN_NAME, Styles } from './styles.js'
import { escapeText } from './texts.js'
import { ZipWriter } from './zip.js'
import { NEXT_FILE, ZipStream } from './zip-stream.js'

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006'
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
const [BOOK, STYLES] = ['xl/workbook.xml', 'xl/styles.xml']
const pathOf = (index: number) => `worksheets/sheet${index + 1}.xml`

/** A sheet with more bytes than this is compressed off the main thread. */
const LARGEST_AT_ONCE = 500_000

/** Returns the sheets of one response. Each sheet has the context for its own list. */
function sheetsFor(context: WriteContext, options: XlsxOptions, styles: Styles) {
  const { sheet, joinLists } = options
  const listed = sheetsOf(context.shape)
  const only = { name: typeof sheet === 'string' && sheet !== '*' ? sheet : 'Sheet1', shape: context.shape }
  return (listed.length > 0 ? listed : [only]).map(({ name, shape }, index) => {
    const own = { ...context, shape }
    const titles = titlesFor(options, own)
    const joinerFor = (table: Table) => new SheetJoiner(table, styles, titles, joinLists)
    return { name, path: `xl/${pathOf(index)}`, context: own, joinerFor }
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
  const pieces = [opening(zip, sheets)]
  for (const sheet of sheets) {
    const xml = Buffer.from(DECLARATION + (yield* writeRows(data, sheet.context, sheet.joinerFor)))
    const packed =
      canWait && xml.length > LARGEST_AT_ONCE
        ? yield* awaitInSteps(promisify(deflateRaw)(xml))
        : deflateRawSync(xml)
    pieces.push(zip.packedFile(sheet.path, xml, packed))
  }
  return Buffer.concat([...pieces, closing(zip, styles)])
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
    end: () => writers.map((writer) => writer.end()).join(NEXT_FILE + DECLARATION),
    ...(sheets.length > 1 && { [NEXT_LIST]: () => writers.shift()!.end() + NEXT_FILE + DECLARATION }),
    [WRAP_IN_CONTAINER](text) {
      const paths = sheets.map(({ path }) => path)
      // An error destroys both streams, so the consumer of the archive receives it.
      return pipeline(
        text,
        new ZipStream(zip, opening(zip, sheets), paths, () => closing(zip, styles)),
        () => undefined,
      )
    },
  }
}

/** Returns the parts of the archive that come before the sheets (ECMA-376 Part 2). */
function opening(zip: ZipWriter, sheets: readonly { name: string; path: string }[]): Buffer {
  const override = (path: string, type: string) =>
    `<Override PartName="/${path}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`
  const parts = {
    '[Content_Types].xml':
      `<Types xmlns="${PACKAGE}/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      `${override(BOOK, 'sheet.main')}${sheets.map(({ path }) => override(path, 'worksheet')).join('')}${override(STYLES, 'styles')}</Types>`,
    '_rels/.rels': relationships([['officeDocument', BOOK]]),
    [BOOK]:
      `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONSHIPS}"><fileVersion appName="${OWN_NAME}"/><bookViews><workbookView/></bookViews>` +
      `<sheets>${sheets.map(({ name }, index) => `<sheet name="${escapeText(name)}" sheetId="${index + 1}" r:id="rId${index + 1}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships([
      ...sheets.map((_, index) => ['worksheet', pathOf(index)] as const),
      ['styles', 'styles.xml'],
    ]),
  }
  return Buffer.concat(Object.entries(parts).map(([path, xml]) => zip.file(path, DECLARATION + xml)))
}

function closing(zip: ZipWriter, styles: Styles): Buffer {
  return Buffer.concat([zip.file(STYLES, DECLARATION + styles.toXml()), zip.end()])
}

function relationships(targets: readonly (readonly [type: string, target: string])[]): string {
  const each = targets.map(
    ([type, target], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`,
  )
  return `<Relationships xmlns="${PACKAGE}/relationships">${each.join('')}</Relationships>`
}
