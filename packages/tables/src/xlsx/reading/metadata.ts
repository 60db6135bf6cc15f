import { posix } from 'node:path'
import { isPause, type Steps } from '@fastify-conneg/model/internal/basics'
import { overBudgetError, type Budget } from '@fastify-conneg/model/internal/reading'
import type { StartTag } from '@fastify-conneg/xml/internal'
import { unescapeText } from '../escape.js'
import { builtInFormat, parseFormat, type NumberFormat } from '../number-formats.js'
import { APP_NAME } from '../writing/styles.js'
import { attribute, PartReader } from './part-reader.js'
import { invalidWorkbookError, type ZipFile } from './unzip.js'

// Reads the parts of a workbook (ECMA-376) that list its sheets, shared strings and number formats.

export interface SheetEntry {
  name: string
  path: string
  isHidden: boolean
}

export interface WorkbookMetadata {
  sheetEntries: SheetEntry[]
  strings: string[]
  /** Indexed by a cell's style number. */
  formats: NumberFormat[]
  uses1904Dates: boolean
  /** False if the workbook marks the stored results of its formulas as out of date. */
  isCalculated: boolean
  /**
   * True if this package wrote the workbook and no spreadsheet has saved it since. Its numbers are then not rounded to
   * 15 digits.
   */
  isOwnOutput: boolean
}

interface Relationship {
  id: string | undefined
  /** The last segment of the relationship type's URI. */
  type: string
  path: string
}

type OpenFile = (path: string) => ZipFile | undefined

// Excel allows 65,490 styles.
const MAX_LIST_LENGTH = 65_536
// Excel keeps about 250 number formats, and LibreOffice 10,000.
const MAX_FORMATS = 10_000
export function* readMetadata(open: OpenFile, budget: Budget): Steps<WorkbookMetadata> {
  const main = (yield* readRelationships('', open)).find(({ type }) => type === 'officeDocument')
  const path = main?.path ?? 'xl/workbook.xml'
  const book = path.endsWith('.bin') ? undefined : open(path)
  const relationships = yield* readRelationships(path, open)
  const settings = yield* readWorkbookPart(book, relationships)
  const related = (wanted: string) => {
    const relationship = relationships.find(({ type }) => type === wanted)
    return relationship && open(relationship.path)
  }
  const strings = yield* readSharedStrings(related('sharedStrings'), budget)
  return { ...settings, strings, formats: yield* readFormats(related('styles')) }
}

/** Calls `read` for each element at the paths. `read` must consume the whole element. Returns the name of the root. */
function* readEach(
  file: ZipFile | undefined,
  paths: string[],
  read: (tag: StartTag, part: PartReader) => void,
): Steps<string | undefined> {
  if (!file || file.size === 0) return undefined
  const part = new PartReader(file)
  for (const tag of part.find(...paths)) {
    if (isPause(tag)) yield tag
    else read(tag, part)
  }
  return part.rootName
}

function* readRelationships(path: string, open: OpenFile): Steps<Relationship[]> {
  const { dir, base } = posix.parse(path)
  const relationships: Relationship[] = []
  yield* readEach(open(posix.join(dir, '_rels', `${base}.rels`)), ['Relationship'], (tag, part) => {
    part.skip(tag)
    const target = attribute(tag, 'Target') ?? ''
    const type = posix.basename(attribute(tag, 'Type') ?? '')
    // Limit the folder name, because every path repeats it. No real archive has such a long name.
    if (relationships.length === MAX_LIST_LENGTH || dir.length > 256)
      throw invalidWorkbookError('it lists too many parts')
    relationships.push({ id: attribute(tag, 'Id'), type, path: posix.resolve('/', dir, target).slice(1) })
  })
  return relationships
}

function* readWorkbookPart(
  book: ZipFile | undefined,
  relationships: Relationship[],
): Steps<Omit<WorkbookMetadata, 'strings' | 'formats'>> {
  const sheets = new Map(
    relationships.filter(({ type }) => type === 'worksheet').map(({ id, path }) => [id, path]),
  )
  const unclaimed = new Set(sheets.values())
  const sheetEntries: SheetEntry[] = []
  const settings = { uses1904Dates: false, isCalculated: true, isOwnOutput: false }
  const root = yield* readEach(book, ['fileVersion', 'workbookPr', 'calcPr', 'sheets/sheet'], (tag, part) => {
    part.skip(tag)
    const isSet = (name: string, otherwise = '') => /^(?:1|true)$/.test(attribute(tag, name) ?? otherwise)
    if (tag.local === 'fileVersion') settings.isOwnOutput = attribute(tag, 'appName') === APP_NAME
    if (tag.local === 'workbookPr') settings.uses1904Dates = isSet('date1904')
    if (tag.local === 'calcPr')
      settings.isCalculated = !isSet('fullCalcOnLoad') && isSet('calcCompleted', '1')
    if (tag.local !== 'sheet') return
    const path = sheets.get(attribute(tag, 'id'))
    const name = unescapeText(attribute(tag, 'name') ?? '')
    if (path && unclaimed.delete(path))
      sheetEntries.push({ name, path, isHidden: /hidden/i.test(attribute(tag, 'state') ?? '') })
  })
  if (root !== 'workbook')
    throw invalidWorkbookError('it is an archive of another kind, such as .ods, .xlsb or .docx')
  if (sheetEntries.length === 0) throw invalidWorkbookError('it has no worksheet')
  return { sheetEntries, ...settings }
}

function* readSharedStrings(file: ZipFile | undefined, budget: Budget): Steps<string[]> {
  const strings: string[] = []
  yield* readEach(file, ['si'], (tag, part) => {
    if (!budget.charge(1)) throw overBudgetError('in its shared strings')
    strings.push(part.richText(tag))
  })
  return strings
}

function* readFormats(file: ZipFile | undefined): Steps<NumberFormat[]> {
  const codes = new Map<number, string>()
  const ids: number[] = []
  yield* readEach(file, ['numFmts/numFmt', 'cellXfs/xf'], (tag, part) => {
    part.skip(tag)
    const id = Number(attribute(tag, 'numFmtId') ?? 0)
    if (tag.local === 'xf') ids.push(id)
    else codes.set(id, attribute(tag, 'formatCode') ?? '')
    if (ids.length > MAX_LIST_LENGTH || codes.size > MAX_FORMATS)
      throw invalidWorkbookError('it has more styles than a spreadsheet can hold')
  })
  const formats = new Map<number, NumberFormat>()
  for (const id of new Set(ids)) {
    formats.set(id, parseFormat(codes.get(id) ?? builtInFormat(id)))
    yield
  }
  return ids.map((id) => formats.get(id)!)
}
