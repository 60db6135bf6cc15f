import type { ReadContext } from '@fastify-conneg/model'

import { connegError } from '@fastify-conneg/model/internal/basics'
import { checkRowSize, type RowBatch } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../../table/grid.js'
import { tableFor, type ReadOptions } from '../../table/options.js'
import { readTableStream, SAMPLE_ROWS, type RowChunk } from '../../table/reading/stream.js'

import { splitText, stripEofMarker, type SplitOptions, type TextGrid } from './split.js'

const LINE = /[^\r\n][\r\n]/g
/** The reader stops collecting text for the header search after this many characters. */
const MAX_SAMPLE_LENGTH = 2_000_000
const LONG_ROW_LENGTH = 16_384

/** Reads a table while its text arrives. */
export async function* readCsvStream(
  source: AsyncIterable<string>,
  context: ReadContext,
  readOptions: ReadOptions,
  splitOptions: SplitOptions,
): AsyncGenerator<RowBatch, void> {
  const chunks = source[Symbol.asyncIterator]()
  const { text, isComplete } = await readSample(chunks)
  const lines = isComplete
    ? text
    : text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1)
  const grid = splitText(lines, tableFor(context, readOptions), splitOptions)
  if (grid) return yield* readTableStream(grid, scanRows(grid, text, chunks, context), context, readOptions)
  if (!isComplete) throw missingHeaderError()
}

async function readSample(
  chunks: AsyncIterator<string, unknown>,
): Promise<{ text: string; isComplete: boolean }> {
  let text = ''
  let last = '\n'
  for (let lines = 0; lines <= SAMPLE_ROWS && text.length < MAX_SAMPLE_LENGTH;) {
    const { done, value } = await chunks.next()
    if (done) return { text, isComplete: true }
    lines += (last + value).match(LINE)?.length ?? 0
    last = value.at(-1) ?? last
    text += value
  }
  return { text, isComplete: false }
}

function missingHeaderError(): Error {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'The start of the table has no header. Remove the empty rows above it.',
  )
}

/** Yields the rows below the header as soon as they are complete. `start` is the text received so far. */
async function* scanRows(
  grid: TextGrid,
  start: string,
  chunks: AsyncIterator<string, unknown>,
  context: ReadContext,
): AsyncGenerator<RowChunk, void> {
  let { number } = grid.header
  let text = start.slice(grid.start)
  const describeRow = () => `with the number ${number + 1}`
  for (let isLast = false; ;) {
    const scanner = grid.scannerFor(isLast ? stripEofMarker(text) : text, number)
    scanner.isPartial = !isLast
    const rows: Row[] = []
    try {
      for (let line; (line = scanner.next());) {
        number = line.number - 1
        checkRowSize(text.slice(line.start, scanner.index), context, describeRow)
        if (grid.cleanRow(line)) rows.push(line)
      }
    } catch (error) {
      yield { rows, size: text.length }
      throw error
    }
    yield { rows, size: scanner.index }
    if (isLast) return
    number = scanner.number
    text = text.slice(scanner.index)
    checkRowSize(text, context, describeRow, false)
    // Scan a long incomplete row again only after it has grown by a quarter. This keeps the total time linear.
    const minLength = text.length > LONG_ROW_LENGTH ? text.length * 1.25 : 0
    do {
      const { done, value } = await chunks.next()
      if (done) isLast = true
      else text += value
    } while (!isLast && text.length < minLength)
  }
}
