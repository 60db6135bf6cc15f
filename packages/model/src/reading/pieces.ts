import type { ReadContext } from '../contracts.js'
import { readingOf } from '../formats/reading.js'
import { checkRowSize } from '../formats/row-reading.js'
import { holdsUtf8 } from '../media/charset.js'
import { decodeStream } from '../media/text-stream.js'

/**
 * Returns the offsets in a text at which rows end. It is called with the chunks of one body in order, and keeps its
 * state between calls.
 */
export type Cutter = (text: string) => number[]

export interface Pieces {
  /** The texts of complete rows. Together with `rest`, they cover the whole text. */
  pieces: string[]
  /** The text after the last complete row. It is present only at the end of the body. */
  rest?: string
}

/** Splits a streamed text into one string per row. `place` describes where the next row starts, for error messages. */
export async function* cut(
  texts: AsyncIterable<string>,
  cutter: Cutter,
  context: ReadContext,
  place: () => string,
): AsyncGenerator<Pieces, void> {
  let begun = ''
  for await (const text of texts) {
    const ends = cutter(text)
    const pieces = ends.map((end, at) => (at === 0 ? begun : '') + text.slice(ends[at - 1] ?? 0, end))
    begun = ends.length > 0 ? text.slice(ends.at(-1)) : begun + text
    if (pieces.length > 0) yield { pieces }
    checkRowSize(begun, context, place, false)
  }
  yield { pieces: [], rest: begun }
}

/** Tracks the line and column in a text, both counted from 1. */
export class Position {
  line = 1
  column = 1

  pass(text: string): this {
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
export function fallbackFor(bytes: Buffer, context: ReadContext): string | undefined {
  const fallback = readingOf(context)?.fallbackCharset
  return fallback === undefined || holdsUtf8(bytes, fallback) ? undefined : fallback
}

/** JSON is decoded as UTF-8. The `charset` parameter is used only if the bytes are not valid UTF-8. */
export function jsonTexts(chunks: AsyncIterable<Buffer>, context: ReadContext): AsyncIterable<string> {
  const { charset } = context.parameters
  const label = charset && !/^utf-?8$/i.test(charset) ? charset : undefined
  return decodeStream(chunks, {
    named: () => undefined,
    legacy: (bytes) => label ?? fallbackFor(bytes, context),
  })
}

/** Reads rows and yields them as one batch. If a row fails, yields the rows before it and then throws. */
export function* readEach<T>(
  pieces: readonly T[],
  read: (piece: T) => unknown,
): Generator<{ rows: unknown[] }, void> {
  const rows = []
  try {
    for (const piece of pieces) {
      const row = read(piece)
      if (row !== undefined) rows.push(row)
    }
  } catch (error) {
    yield { rows }
    throw error
  }
  yield { rows }
}
