import type { Steps } from '@fastify-conneg/model/internal/basics'
import { PartDecoder } from './part-decoder.js'
import { invalidWorkbookError, type ZipFile } from './unzip.js'

/** The merged ranges that span several rows, keyed by their first row. */
export type MergedRanges = Map<number, { column: number; last: number }[]>

const MAX_MERGES = 200_000
const MERGE = /<(?:\w{1,20}:)?mergeCell\s{1,9}ref=["']([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})["']/g
const MAX_MERGE_TAG_LENGTH = 80

const NOT_CALCULATED = /<(?:\w{1,20}:)?sheetCalcPr\s{1,9}fullCalcOnLoad=["'](?:1|true)["']/

/** The information that follows the rows in a sheet's XML. */
export interface SheetTrailer {
  merges: MergedRanges
  isCalculated: boolean
}

/** Reads the trailer in a separate pass over the sheet. That pass also detects a damaged sheet. */
export function* readSheetTrailer(sheet: ZipFile): Steps<SheetTrailer> {
  let isCalculated = true
  const merges: MergedRanges = new Map()
  const source = new PartDecoder(sheet)
  let count = 0
  try {
    for (let rest = ''; ; yield) {
      yield* source.readAhead()
      const piece = source.take()
      if (piece === undefined) return { merges, isCalculated }
      const all = rest + piece
      const afterRows = all.includes('sheetData>') ? all.lastIndexOf('sheetData>') : -1
      if (afterRows >= 0) merges.clear()
      const text = all.slice(afterRows + 1)
      // Most chunks contain only rows, and `includes` is much faster than a regular expression.
      if (text.includes('sheetCalcPr') && NOT_CALCULATED.test(text)) isCalculated = false
      const found = text.includes('mergeCell') ? text.matchAll(MERGE) : []
      let end = text.length - MAX_MERGE_TAG_LENGTH
      for (const { 0: whole, 1: letters, 2: first, 3: last, index } of found) {
        end = Math.max(end, index + whole.length)
        if (first === last) continue
        if (++count > MAX_MERGES)
          throw invalidWorkbookError(`a sheet has more than ${MAX_MERGES} merged ranges`)
        if (!merges.has(Number(first))) merges.set(Number(first), [])
        merges.get(Number(first))!.push({ column: columnIndexOf(letters!), last: Number(last) })
      }
      rest = text.slice(Math.max(end, 0))
    }
  } finally {
    source.close()
  }
}

/** Returns the zero-based column index of a reference such as `AB12`. */
export function columnIndexOf(reference: string): number {
  let column = 0
  for (let at = 0; reference.charCodeAt(at) > 0x40; at++)
    column = column * 26 + (reference.charCodeAt(at) & 0x1f)
  return column - 1
}
