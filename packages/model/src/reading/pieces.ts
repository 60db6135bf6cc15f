import type { ReadContext } from '../contracts.js'
import { readingOf } from '../formats/reading.js'
import { checkRowSize } from '../formats/row-reading.js'
import { holdsUtf8 } from '../media/charset.js'
import { decodeStream } from '../media/text-stream.js'

/** Gives the offsets in a text at which rows end. It is shown the texts of one body in order, and keeps its state between them. */
export type Cutter = (text: string) => number[]

export interface Pieces {
  /** Together with `rest`, they are all of the text. */
  pieces: string[]
  /** What follows the last cut. Present only at the end of the body. */
  rest?: string
}

/** Cuts a streamed text into pieces of a row each. `place` says where the piece after those given so far starts. */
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

/** A line and column, both from 1, that moves on through a text. */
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

/** JSON is UTF-8 whatever its label, which counts only for bytes that are not. */
export function jsonTexts(chunks: AsyncIterable<Buffer>, context: ReadContext): AsyncIterable<string> {
  const { charset } = context.parameters
  const label = charset && !/^utf-?8$/i.test(charset) ? charset : undefined
  return decodeStream(chunks, {
    named: () => undefined,
    legacy: (bytes) => label ?? fallbackFor(bytes, context),
  })
}

/** Reads pieces until one fails. Gives the rows before it, and then throws. */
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
