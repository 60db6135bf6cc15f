import { posix } from 'node:path'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal'
import type { Grid, Row } from '../table/grid.js'
import { byNames, chooseHeader, noHeader, SAMPLED_ROWS, startsWithHeader } from '../table/header.js'
import type { Table } from '../table/table.js'
import { builtInFormat, parseFormat, type NumberFormat } from './number-formats.js'
import { attribute, Part } from './part.js'
import { unescapeText } from './texts.js'
import { Archive, noWorkbook } from './unzip.js'
import { Worksheet, type Shared, type Usage } from './worksheet.js'

interface Relation {
  id: string | undefined
  /** The last segment of its type's URI. */
  type: string
  path: string
}

interface Tab {
  name: string
  path: string
  isHidden: boolean
}

interface Sampled {
  sheet: Worksheet
  rows: Row[]
}

/** An Office Open XML workbook (ECMA-376), as far as its cells go. */
export class Workbook {
  readonly #archive: Archive
  readonly #tabs: Tab[] = []
  readonly #shared: Shared
  readonly #sampling: Usage = { characters: 0, gaps: 0 }

  constructor(bytes: Buffer, context: ReadContext) {
    this.#archive = new Archive(bytes, context)
    const path =
      this.#relationsOf('').find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml'
    const book = path.endsWith('.bin') ? undefined : this.#part(path)
    if (book?.root.local !== 'workbook')
      throw noWorkbook('it is an archive of another kind, such as .ods, .xlsb or .docx')

    const relations = this.#relationsOf(path)
    const sheets = new Map(
      relations.filter(({ type }) => type === 'worksheet').map((each) => [each.id, each.path]),
    )
    const unclaimed = new Set(sheets.values())
    let from1904 = false
    for (let tag; (tag = book.next(book.root, 'workbookPr', 'sheets'));) {
      if (tag.local === 'workbookPr') from1904 = /^(?:1|true)$/.test(attribute(tag, 'date1904') ?? '')
      for (const sheet of book.list(tag, 'sheet')) {
        const [name, target] = [
          unescapeText(attribute(sheet, 'name') ?? ''),
          sheets.get(attribute(sheet, 'id')),
        ]
        if (target && unclaimed.delete(target))
          this.#tabs.push({ name, path: target, isHidden: /hidden/i.test(attribute(sheet, 'state') ?? '') })
      }
    }
    if (this.#tabs.length === 0) throw noWorkbook('it has no worksheet')
    const related = (wanted: string) => this.#part(relations.find(({ type }) => type === wanted)?.path)
    this.#shared = {
      strings: stringsOf(related('sharedStrings')),
      formats: formatsOf(related('styles')),
      from1904,
      mostCharacters: this.#archive.limit,
      mostGaps: context.limits.expandedNodes,
    }
  }

  /** The table in the sheet that is asked for, or else in the first that holds it. Gives `undefined` if that has no rows. */
  gridFor(table: Table, wanted: string | number | undefined): Grid | undefined {
    const sampled = wanted === undefined ? this.#search(table) : this.#sample(this.sheet(wanted))
    if (!sampled?.rows[0]) return undefined
    const { sheet, rows } = sampled
    // A cell of CSV is there even if it is empty, and the search for the header counts on that.
    const width = Math.max(...rows.map(({ cells }) => cells.length))
    const even = rows.map((row) => ({
      ...row,
      cells: Array.from({ length: width }, (_, at) => row.cells[at]),
    }))
    const isPlain = table.columns.length > 0 && startsWithHeader(rows, table)
    const found = isPlain ? rows[0] : chooseHeader([{ delimiter: '', rows: even }], table)?.row
    if (!found && !table.isOpen) throw noHeader(rows[0]!, table)
    const header = rows.find(({ number }) => number === found?.number) ?? rows[0]!
    const reach = sheet.reachOf(header)
    const lower = rows.find(({ number }) => number > header.number && number <= reach)
    if (lower) throw headerGoesOn(header, lower)
    return { header, rows: () => sheet.rows(header.number), delimiter: undefined, size: sheet.text.length }
  }

  /** The first visible sheet that names all the required columns, or failing that the most columns. */
  #search(table: Table): Sampled | undefined {
    const enough = table.columns.filter(({ field }) => !field.tagged).length
    let best: (Sampled & { score: number }) | undefined
    for (const tab of this.#tabs.filter(({ isHidden }) => !isHidden)) {
      const sampled = this.#sample(this.#open(tab))
      if (sampled.rows.length === 0) continue
      const header = byNames([{ delimiter: '', rows: sampled.rows }], table)
      const score = header?.score ?? 0
      if (score >= enough || (header && score > 1 && table.isCoveredBy(header.row.cells))) return sampled
      if (!best || score > best.score) best = { ...sampled, score }
    }
    return best
  }

  /** The sheet of a name or index. */
  sheet(wanted: string | number): Worksheet {
    const tabs = this.#tabs
    const tab =
      typeof wanted === 'number'
        ? tabs[wanted]
        : tabs.find(({ name }) => name.toLowerCase() === wanted.toLowerCase())
    if (tab) return this.#open(tab)
    const what = typeof wanted === 'number' ? `fewer than ${wanted + 1} sheets` : `no sheet ${quote(wanted)}`
    const names = tabs.slice(0, 20).map(({ name }) => quote(name))
    throw connegError(
      'FST_CONNEG_INVALID_VALUE',
      `The workbook has ${what}, only ${names.join(', ')}. Put the table on that sheet.`,
    )
  }

  #open({ name, path }: Tab): Worksheet {
    const text = this.#text(path)
    if (text === undefined) throw noWorkbook(`its sheet ${quote(name)} is missing`)
    return new Worksheet(path, text, this.#shared)
  }

  #sample(sheet: Worksheet): Sampled {
    const rows: Row[] = []
    for (const row of sheet.rows(0, this.#sampling)) if (rows.push(row) === SAMPLED_ROWS) break
    return { sheet, rows }
  }

  #relationsOf(path: string): Relation[] {
    const { dir, base } = posix.parse(path)
    const part = this.#part(posix.join(dir, '_rels', `${base}.rels`))
    return (part?.list(part.root, 'Relationship') ?? []).map((tag) => ({
      id: attribute(tag, 'Id'),
      type: posix.basename(attribute(tag, 'Type') ?? ''),
      path: posix.resolve('/', dir, attribute(tag, 'Target') ?? '').slice(1),
    }))
  }

  #text(path: string): string | undefined {
    const bytes = this.#archive.file(path)
    return bytes && Part.textOf(path, bytes)
  }

  #part(path: string | undefined): Part | undefined {
    const text = path && this.#text(path)
    return text ? new Part(path, text) : undefined
  }
}

function headerGoesOn(header: Row, { number }: Row): Error {
  return connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `The header in row ${header.number} has cells that are merged with row ${number}, so that a column may have two names. Name each column in one row.`,
    { extensions: { row: number } },
  )
}

function stringsOf(part: Part | undefined): string[] {
  const strings = []
  for (let tag; (tag = part?.next(part.root, 'si'));) strings.push(part!.richText(tag))
  return strings
}

// Excel takes 65,490.
const MOST_STYLES = 65_536

function formatsOf(part: Part | undefined): NumberFormat[] {
  const codes = new Map<number, string>()
  const ids: number[] = []
  for (let group; part && (group = part.next(part.root, 'numFmts', 'cellXfs'));) {
    for (let tag; (tag = part.next(group, 'numFmt', 'xf')); part.skip(tag)) {
      const id = Number(attribute(tag, 'numFmtId') ?? 0)
      if (tag.local === 'xf') ids.push(id)
      else codes.set(id, attribute(tag, 'formatCode') ?? '')
      if (Math.max(ids.length, codes.size) > MOST_STYLES)
        throw noWorkbook('it has more styles than a spreadsheet can hold')
    }
  }
  const formats = new Map(
    [...new Set(ids)].map((id) => [id, parseFormat(codes.get(id) ?? builtInFormat(id))]),
  )
  return ids.map((id) => formats.get(id)!)
}
