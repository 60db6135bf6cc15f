import type { Converter, ReadContext } from '@fastify-conneg/model'
import { connegError, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { decodeStream } from '@fastify-conneg/model/internal/media'
import {
  BodyUsage,
  checkRowSize,
  fallbackCharsetFor,
  notAListError,
  readStateOf,
  readWith,
  splitRows,
  TextPosition,
  type RowBatch,
  type RowReader,
} from '@fastify-conneg/model/internal/reading'
import { DECLARED_ENCODING } from '../../parsing/decode.js'
import { Scanner } from '../../parsing/scanner.js'
import { elementSplitter } from './splitter.js'

const LINE_AND_COLUMN = /at line (\d+), column (\d+)/g
// The text up to the end of the root's start tag is limited, because it is parsed again for each batch.
const MAX_HEAD_LENGTH = 16_384

/**
 * Reads the children of a streamed document's root as rows. Each batch of children is wrapped in the document's own
 * start and end, and passed to the converter as a complete document.
 */
export function xmlRows(converter: Converter): RowReader {
  return async function* (chunks, context) {
    const texts = decodeStream(chunks, {
      headLength: context.parameters.charset ? undefined : 200,
      declaredCharset: (start) =>
        context.parameters.charset || DECLARED_ENCODING.exec(start.toString('latin1', 0, 200))?.[1],
      fallbackCharset: (bytes) => fallbackCharsetFor(bytes, context),
    })
    const position = new TextPosition()
    const place = () => `from line ${position.line}`
    let rootTags = new RootTags('')
    for await (const { rowTexts, rest } of splitRows(texts, elementSplitter(), context, place)) {
      if (rootTags.head === '' && rowTexts.length > 0)
        position.advance((rootTags = new RootTags(rowTexts.shift()!)).head)
      for (const rowText of rowTexts) checkRowSize(rowText, context, place)
      const text = rest ?? rowTexts.join('')
      yield await readBatch(
        converter,
        rootTags.head + text + (rest === undefined ? rootTags.tail : ''),
        context,
        (message) => rootTags.relocate(message, position),
      )
      position.advance(text)
    }
  }
}

/** The text around the root's children: everything up to the end of the root's start tag, and the root's end tag. */
class RootTags {
  readonly tail: string
  readonly #end: TextPosition

  constructor(readonly head: string) {
    if (head.length > MAX_HEAD_LENGTH) {
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `The XML has more than ${MAX_HEAD_LENGTH} characters up to the end of its root's start tag. Remove the comments there.`,
      )
    }
    this.tail = head && `</${new Scanner(head).openRoot().name}>`
    this.#end = new TextPosition().advance(head)
  }

  /**
   * Converts the lines and columns in a message about a batch to those of the whole document. The batch begins at
   * `start`.
   */
  relocate(message: string, start: TextPosition): string {
    const end = this.#end
    return message.replace(LINE_AND_COLUMN, (place, ...[line, column]: string[]) => {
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
  relocate: (message: string) => string,
): Promise<RowBatch> {
  const state = readStateOf(context)!
  const usage = new BodyUsage()
  const mediaType = { ...state.mediaType, parameters: { charset: 'utf-8' } }
  let rows: unknown
  try {
    rows = await readWith(converter, Buffer.from(document), { ...state, mediaType, usage })
  } catch (failure) {
    const error = failure as ConnegError
    error.message = relocate(error.message)
    const [[, line, column] = []] = error.message.matchAll(LINE_AND_COLUMN)
    if (error.extensions?.line && line)
      Object.assign(error.extensions, { line: Number(line), column: Number(column) })
    throw error
  }
  if (!Array.isArray(rows)) throw notAListError()
  return {
    rows,
    ambiguities: new Map([...usage.ambiguities].map(([text, explanation]) => [text, relocate(explanation)])),
  }
}
