import { posix } from 'node:path'
import { isPause, type Steps } from '@fastify-conneg/model/internal/basics'
import { overBudgetError, type Budget } from '@fastify-conneg/model/internal/reading'
import type { StartTag } from '@fastify-conneg/xml/internal'
import { builtInFormat, parseFormat, type NumberFormat } from './number-formats.js'
import { attribute, Part } from './part.js'
import { OWN_NAME } from './styles.js'
import { unescapeText } from './texts.js'
import { noWorkbook, type ZipFile } from './unzip.js'

// Reads the parts of a workbook (ECMA-376) that list its sheets, shared strings and number formats.

export interface Tab {
  name: string
  path: string
  isHidden: boolean
}

export interface Contents {
  tabs: Tab[]
  strings: string[]
  /** Indexed by a cell's style number. */
  formats: NumberFormat[]
  from1904: boolean
  /** False if the workbook marks the stored results of its formulas as out of date. */
  isCalculated: boolean
  /**
   * True if this package wrote the workbook and no spreadsheet has saved it since. Its numbers are then not rounded to
   * 15 digits.
   */
  isOwn: boolean
}

interface Relation {
  id: string | undefined
  /** The last segment of the relationship type's URI. */
  type: string
  path: string
}

type Open = (path: string) => ZipFile | undefined

// Excel allows 65,490 styles.
const LONGEST_LIST = 65_536
// Excel keeps about 250 number formats, and LibreOffice 10,000.
const MOST_FORMATS = 10_000
export function* readContents(open: Open, budget: Budget): Steps<Contents> {
  const main = (yield* relationsOf('', open)).find(({ type }) => type === 'officeDocument')
  const path = main?.path ?? 'xl/workbook.xml'
  const book = path.endsWith('.bin') ? undefined : open(path)
  const relations = yield* relationsOf(path, open)
  const settings = yield* readBook(book, relations)
  const related = (wanted: string) => {
    const relation = relations.find(({ type }) => type === wanted)
    return relation && open(relation.path)
  }
  const strings = yield* readStrings(related('sharedStrings'), budget)
  return { ...settings, strings, formats: yield* readFormats(related('styles')) }
}

/** Calls `read` for each element at the paths. `read` must consume the whole element. Returns the name of the root. */
function* readEach(
  file: ZipFile | undefined,
  paths: string[],
  read: (tag: StartTag, part: Part) => void,
): Steps<string | undefined> {
  if (!file || file.size === 0) return undefined
  const part = new Part(file)
  for (const tag of part.find(...paths)) {
    if (isPause(tag)) yield tag
    else read(tag, part)
  }
  return part.rootName
}

function* relationsOf(path: string, open: Open): Steps<Relation[]> {
  const { dir, base } = posix.parse(path)
  const relations: Relation[] = []
  yield* readEach(open(posix.join(dir, '_rels', `${base}.rels`)), ['Relationship'], (tag, part) => {
    part.skip(tag)
    const target = attribute(tag, 'Target') ?? ''
    const type = posix.basename(attribute(tag, 'Type') ?? '')
    // Limit the folder name, because every path repeats it. No real archive has such a long name.
    if (relations.length === LONGEST_LIST || dir.length > 256) throw noWorkbook('it lists too many parts')
    relations.push({ id: attribute(tag, 'Id'), type, path: posix.resolve('/', dir, target).slice(1) })
  })
  return relations
}

function* readBook(
  book: ZipFile | undefined,
  relations: Relation[],
): Steps<Omit<Contents, 'strings' | 'formats'>> {
  const sheets = new Map(
    relations.filter(({ type }) => type === 'worksheet').map(({ id, path }) => [id, path]),
  )
  const unclaimed = new Set(sheets.values())
  const tabs: Tab[] = []
  const settings = { from1904: false, isCalculated: true, isOwn: false }
  const root = yield* readEach(book, ['fileVersion', 'workbookPr', 'calcPr', 'sheets/sheet'], (tag, part) => {
    part.skip(tag)
    const isSet = (name: string, otherwise = '') => /^(?:1|true)$/.test(attribute(tag, name) ?? otherwise)
    if (tag.local === 'fileVersion') settings.isOwn = attribute(tag, 'appName') === OWN_NAME
    if (tag.local === 'workbookPr') settings.from1904 = isSet('date1904')
    if (tag.local === 'calcPr')
      settings.isCalculated = !isSet('fullCalcOnLoad') && isSet('calcCompleted', '1')
    if (tag.local !== 'sheet') return
    const path = sheets.get(attribute(tag, 'id'))
    const name = unescapeText(attribute(tag, 'name') ?? '')
    if (path && unclaimed.delete(path))
      tabs.push({ name, path, isHidden: /hidden/i.test(attribute(tag, 'state') ?? '') })
  })
  if (root !== 'workbook') throw noWorkbook('it is an archive of another kind, such as .ods, .xlsb or .docx')
  if (tabs.length === 0) throw noWorkbook('it has no worksheet')
  return { tabs, ...settings }
}

function* readStrings(file: ZipFile | undefined, budget: Budget): Steps<string[]> {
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
    if (ids.length > LONGEST_LIST || codes.size > MOST_FORMATS)
      throw noWorkbook('it has more styles than a spreadsheet can hold')
  })
  const formats = new Map<number, NumberFormat>()
  for (const id of new Set(ids)) {
    formats.set(id, parseFormat(codes.get(id) ?? builtInFormat(id)))
    yield
  }
  return ids.map((id) => formats.get(id)!)
}
