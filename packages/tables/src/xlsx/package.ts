import { pipeline, Transform, type Readable } from 'node:stream'
import { promisify } from 'node:util'
import { crc32, createDeflateRaw, deflateRaw, deflateRawSync } from 'node:zlib'
import type { RowWriter, WriteContext } from '@fastify-conneg/model'
import { PACK, resultOf, type Packing, type Steps } from '@fastify-conneg/model/internal'
import { streamRows, writeRows } from '../table/layout.js'
import { SHEET_END, SheetJoiner } from './cells.js'
import { MAIN, Styles } from './styles.js'
import { escapeText } from './texts.js'
import { ZipWriter } from './zip.js'

export interface SheetOptions {
  name: string
  titles: boolean
}

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006'
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
const [BOOK, SHEET, STYLES] = ['xl/workbook.xml', 'xl/worksheets/sheet1.xml', 'xl/styles.xml']

/** A larger sheet is deflated off the main thread. */
const LARGEST_AT_ONCE = 500_000

export function* writeWorkbook(
  data: unknown,
  context: WriteContext,
  { name, titles }: SheetOptions,
  canWait: boolean,
): Steps<Buffer> {
  const [zip, styles] = [new ZipWriter(), new Styles()]
  const rows = yield* writeRows(data, context, (table) => new SheetJoiner(table, styles, titles))
  const sheet = Buffer.from(DECLARATION + rows + SHEET_END)
  const packed =
    canWait && sheet.length > LARGEST_AT_ONCE
      ? yield* resultOf(promisify(deflateRaw)(sheet))
      : deflateRawSync(sheet)
  return Buffer.concat([opening(zip, name), zip.packedFile(SHEET, sheet, packed), closing(zip, styles)])
}

export function streamWorkbook(context: WriteContext, { name, titles }: SheetOptions): RowWriter & Packing {
  const styles = new Styles()
  const rows = streamRows(context, (table) => new SheetJoiner(table, styles, titles))
  return {
    start: () => DECLARATION,
    row: (row) => rows.row(row),
    end: () => rows.end() + SHEET_END,
    [PACK]: (sheet) => packed(sheet, name, styles),
  }
}

/** The archive around a sheet's XML, which is deflated as it comes. */
function packed(sheet: Readable, name: string, styles: Styles): Readable {
  const zip = new ZipWriter()
  const sizes = { crc: 0, packedSize: 0, size: 0 }
  const measure = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      sizes.crc = crc32(chunk, sizes.crc)
      sizes.size += chunk.length
      done(null, chunk)
    },
  })
  const archive = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      sizes.packedSize += chunk.length
      done(null, chunk)
    },
    flush(done) {
      try {
        this.push(Buffer.concat([zip.close(SHEET, sizes), closing(zip, styles)]))
      } catch (error) {
        return done(error as Error)
      }
      done()
    },
  })
  archive.push(Buffer.concat([opening(zip, name), zip.open(SHEET)]))
  // A failure destroys every stream in the line, and so reaches whoever reads the last.
  return pipeline(sheet, measure, createDeflateRaw(), archive, () => undefined)
}

/** The parts that go before the sheet (ECMA-376 Part 2). */
function opening(zip: ZipWriter, name: string): Buffer {
  const override = (path: string, type: string) =>
    `<Override PartName="/${path}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`
  const parts = {
    '[Content_Types].xml':
      `<Types xmlns="${PACKAGE}/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      `${override(BOOK, 'sheet.main')}${override(SHEET, 'worksheet')}${override(STYLES, 'styles')}</Types>`,
    '_rels/.rels': relationships({ officeDocument: BOOK }),
    [BOOK]:
      `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONSHIPS}"><bookViews><workbookView/></bookViews>` +
      `<sheets><sheet name="${escapeText(name)}" sheetId="1" r:id="rId1"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
  }
  return Buffer.concat(Object.entries(parts).map(([path, xml]) => zip.file(path, DECLARATION + xml)))
}

function closing(zip: ZipWriter, styles: Styles): Buffer {
  return Buffer.concat([zip.file(STYLES, DECLARATION + styles.toXml()), zip.end()])
}

function relationships(targets: Record<string, string>): string {
  const each = Object.entries(targets).map(
    ([type, target], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`,
  )
  return `<Relationships xmlns="${PACKAGE}/relationships">${each.join('')}</Relationships>`
}
