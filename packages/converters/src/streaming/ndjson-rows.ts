import { cut, jsonTexts, readEach, readFragment } from '@fastify-conneg/model/converting'
import { checkRowSize, type RowReader } from '@fastify-conneg/model/internal'

const lineEnds = (text: string) => Array.from(text.matchAll(/[\r\n]/g), ({ index }) => index + 1)

/** Reads the rows of an NDJSON body while it arrives. */
export const ndjsonRows: RowReader = async function* (chunks, context) {
  let line = 1
  let isAfterReturn = false
  const place = () => `at line ${line}`
  const locate = () => ({ place: place(), extensions: { line } })
  function read(piece: string): unknown {
    checkRowSize(piece, context, place)
    const row = piece.trim() === '' ? undefined : readFragment(piece, context, 1, locate)
    if (piece !== '\n' || !isAfterReturn) line++
    isAfterReturn = piece.endsWith('\r')
    return row
  }
  for await (const { pieces, rest } of cut(jsonTexts(chunks, context), lineEnds, context, place))
    yield* readEach(rest === undefined ? pieces : [rest], read)
}
