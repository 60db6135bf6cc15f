import type { Converter, ReadContext } from '@fastify-conneg/model'
import { cut, fallbackFor, Position } from '@fastify-conneg/model/converting'
import {
  checkRowSize,
  connegError,
  decodeStream,
  noList,
  readingOf,
  readWith,
  Tally,
  type Batch,
  type ConnegError,
  type RowReader,
} from '@fastify-conneg/model/internal'
import { ENCODING } from '../decode.js'
import { Scanner } from '../scanner.js'
import { elementCutter } from './cutter.js'

const PLACE = /at line (\d+), column (\d+)/g
// The text up to the end of the root's start tag is limited, because it is parsed again for each batch.
const LONGEST_HEAD = 16_384

/**
 * Reads the children of a streamed document's root as rows. Each batch of children is wrapped in the document's own
 * start and end, and passed to the converter as a complete document.
 */
export function xmlRows(converter: Converter): RowReader {
  return async function* (chunks, context) {
    const texts = decodeStream(chunks, {
      headLength: context.parameters.charset ? undefined : 200,
      named: (start) => context.parameters.charset || ENCODING.exec(start.toString('latin1', 0, 200))?.[1],
      legacy: (bytes) => fallbackFor(bytes, context),
    })
    const position = new Position()
    const place = () => `from line ${position.line}`
    let frame = new Frame('')
    for await (const { pieces, rest } of cut(texts, elementCutter(), context, place)) {
      if (frame.head === '' && pieces.length > 0) position.pass((frame = new Frame(pieces.shift()!)).head)
      for (const piece of pieces) checkRowSize(piece, context, place)
      const text = rest ?? pieces.join('')
      yield await readBatch(
        converter,
        frame.head + text + (rest === undefined ? frame.tail : ''),
        context,
        (message) => frame.moved(message, position),
      )
      position.pass(text)
    }
  }
}

/** The text around the root's children: everything up to the end of the root's start tag, and the root's end tag. */
class Frame {
  readonly tail: string
  readonly #end: Position

  constructor(readonly head: string) {
    if (head.length > LONGEST_HEAD) {
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `The XML has more than ${LONGEST_HEAD} characters up to the end of its root's start tag. Remove the comments there.`,
      )
    }
    this.tail = head && `</${new Scanner(head).openRoot().name}>`
    this.#end = new Position().pass(head)
  }

  /**
   * Converts the lines and columns in a message about a batch to those of the whole document. The batch begins at
   * `start`.
   */
  moved(message: string, start: Position): string {
    const end = this.#end
    return message.replace(PLACE, (place, ...[line, column]: string[]) => {
      const [down, right] = [Number(line) - end.line, Number(column) - end.column]
      if (down < 0 || (down === 0 && right < 0)) return place
      return `at line ${start.line + down}, column ${down === 0 ? start.column + right : column}`
    })
  }
}

async function readBatch(
  converter: Converter,
  document: string,
  context: ReadContext,
  moved: (message: string) => string,
): Promise<Batch> {
  const reading = readingOf(context)!
  const tally = new Tally()
  const mediaType = { ...reading.mediaType, parameters: { charset: 'utf-8' } }
  let rows: unknown
  try {
    rows = await readWith(converter, Buffer.from(document), { ...reading, mediaType, tally })
  } catch (failure) {
    const error = failure as ConnegError
    error.message = moved(error.message)
    const [[, line, column] = []] = error.message.matchAll(PLACE)
    if (error.extensions?.line && line)
      Object.assign(error.extensions, { line: Number(line), column: Number(column) })
    throw error
  }
  if (!Array.isArray(rows)) throw noList()
  return { rows, doubts: new Map([...tally.doubts].map(([text, doubt]) => [text, moved(doubt)])) }
}
