import {
  checkRowSize,
  decodeJsonStream,
  readAsBatch,
  readEmbeddedJson,
  splitRows,
  type RowReader,
} from '@fastify-conneg/model/internal/reading'

const lineEnds = (text: string) => Array.from(text.matchAll(/[\r\n]/g), ({ index }) => index + 1)

/** Reads the rows of an NDJSON body while it arrives. */
export const ndjsonRows: RowReader = async function* (chunks, context) {
  let line = 1
  let isAfterReturn = false
  const place = () => `at line ${line}`
  const locate = () => ({ place: place(), extensions: { line } })
  function read(segment: string): unknown {
    checkRowSize(segment, context, place)
    const row = segment.trim() === '' ? undefined : readEmbeddedJson(segment, context, 1, locate)
    if (segment !== '\n' || !isAfterReturn) line++
    isAfterReturn = segment.endsWith('\r')
    return row
  }
  for await (const { rowTexts: pieces, rest } of splitRows(
    decodeJsonStream(chunks, context),
    lineEnds,
    context,
    place,
  ))
    yield* readAsBatch(rest === undefined ? pieces : [rest], read)
}
