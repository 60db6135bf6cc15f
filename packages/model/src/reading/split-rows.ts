import type { ReadContext } from '../contracts.js'
import { containsUtf8 } from '../media/charset.js'
import { decodeStream } from '../media/text-stream.js'
import { readStateOf } from './read-body.js'
import { checkRowSize } from './read-rows.js'

/**
 * Returns the offsets in a text at which rows end. It is called with the chunks of one body in order, and keeps its
 * state between calls.
 */
export type RowSplitter = (text: string) => number[]

export interface RowTexts {
  /** The texts of complete rows. Together with `rest`, they cover the whole text. */
  rowTexts: string[]
  /** The text after the last complete row. It is present only at the end of the body. */
  rest?: string
}

/** Splits a streamed text into one string per row. `place` describes where the next row starts, for error messages. */
export async function* splitRows(
  texts: AsyncIterable<string>,
  splitter: RowSplitter,
  context: ReadContext,
  place: () => string,
): AsyncGenerator<RowTexts, void> {
  let partialRow = ''
  for await (const text of texts) {
    const ends = splitter(text)
    const rowTexts = ends.map((end, at) => (at === 0 ? partialRow : '') + text.slice(ends[at - 1] ?? 0, end))
    partialRow = ends.length > 0 ? text.slice(ends.at(-1)) : partialRow + text
    if (rowTexts.length > 0) yield { rowTexts }
    checkRowSize(partialRow, context, place, false)
  }
  yield { rowTexts: [], rest: partialRow }
}

/** Tracks the line and column in a text, both counted from 1. */
export class TextPosition {
  line = 1
  column = 1

  advance(text: string): this {
    let start = 0
    for (const { 0: end, index } of text.matchAll(/\r\n?|\n/g)) {
      this.line++
      this.column = 1
      start = index + end.length
    }
    this.column += text.length - start
    return this
  }
}

/** The route's `fallbackCharset`, unless the bytes mix it with UTF-8. */
export function fallbackCharsetFor(bytes: Buffer, context: ReadContext): string | undefined {
  const fallback = readStateOf(context)?.fallbackCharset
  return fallback === undefined || containsUtf8(bytes, fallback) ? undefined : fallback
}

/** JSON is decoded as UTF-8. The `charset` parameter is used only if the bytes are not valid UTF-8. */
export function decodeJsonStream(chunks: AsyncIterable<Buffer>, context: ReadContext): AsyncIterable<string> {
  const { charset } = context.parameters
  const declared = charset && !/^utf-?8$/i.test(charset) ? charset : undefined
  return decodeStream(chunks, {
    declaredCharset: () => undefined,
    fallbackCharset: (bytes) => declared ?? fallbackCharsetFor(bytes, context),
  })
}

/** Reads rows and yields them as one batch. If a row fails, yields the rows before it and then throws. */
export function* readAsBatch<T>(
  rowTexts: readonly T[],
  read: (rowText: T) => unknown,
): Generator<{ rows: unknown[] }, void> {
  const rows = []
  try {
    for (const rowText of rowTexts) {
      const row = read(rowText)
      if (row !== undefined) rows.push(row)
    }
  } catch (error) {
    yield { rows }
    throw error
  }
  yield { rows }
}
