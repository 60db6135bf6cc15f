import type { ReadContext } from '@fastify-conneg/model'

import { connegError } from '@fastify-conneg/model/internal/basics'
import { checkRowSize, type RowBatch } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../table/grid.js'
import { tableFor, type Rules } from '../table/options.js'
import { readPortions, SAMPLE, type Portion } from '../table/portions.js'

import { splitText, withoutEndMark, type Splitting, type TextGrid } from './split.js'

const LINE = /[^\r\n][\r\n]/g
/** The reader stops collecting text for the header search after this many characters. */
const LONGEST_START = 2_000_000
const LONG_ROW = 16_384

/** Reads a table while its text arrives. */
export async function* readTexts(
  source: AsyncIterable<string>,
  context: ReadContext,
  rules: Rules,
  splitting: Splitting,
): AsyncGenerator<RowBatch, void> {
  const texts = source[Symbol.asyncIterator]()
  const { text, isAll } = await startOf(texts)
  const lines = isAll ? text : text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1)
  const grid = splitText(lines, tableFor(context, rules), splitting)
  if (grid) return yield* readPortions(grid, portionsOf(grid, text, texts, context), context, rules)
  if (!isAll) throw noStart()
}

async function startOf(texts: AsyncIterator<string, unknown>): Promise<{ text: string; isAll: boolean }> {
  let text = ''
  let last = '\n'
  for (let lines = 0; lines <= SAMPLE && text.length < LONGEST_START;) {
    const { done, value } = await texts.next()
    if (done) return { text, isAll: true }
    lines += (last + value).match(LINE)?.length ?? 0
    last = value.at(-1) ?? last
    text += value
  }
  return { text, isAll: false }
}

function noStart(): Error {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'The start of the table has no header. Remove the empty rows above it.',
  )
}

/** Yields the rows below the header as soon as they are complete. `start` is the text received so far. */
async function* portionsOf(
  grid: TextGrid,
  start: string,
  texts: AsyncIterator<string, unknown>,
  context: ReadContext,
): AsyncGenerator<Portion, void> {
  let { number } = grid.header
  let text = start.slice(grid.start)
  const place = () => `with the number ${number + 1}`
  for (let isLast = false; ;) {
    const scanner = grid.scannerFor(isLast ? withoutEndMark(text) : text, number)
    scanner.isPartial = !isLast
    const rows: Row[] = []
    try {
      for (let line; (line = scanner.next());) {
        number = line.number - 1
        checkRowSize(text.slice(line.start, scanner.index), context, place)
        if (grid.tidy(line)) rows.push(line)
      }
    } catch (error) {
      yield { rows, size: text.length }
      throw error
    }
    yield { rows, size: scanner.index }
    if (isLast) return
    number = scanner.number
    text = text.slice(scanner.index)
    checkRowSize(text, context, place, false)
    // Scan a long incomplete row again only after it has grown by a quarter. This keeps the total time linear.
    const enough = text.length > LONG_ROW ? text.length * 1.25 : 0
    do {
      const { done, value } = await texts.next()
      if (done) isLast = true
      else text += value
    } while (!isLast && text.length < enough)
  }
}
