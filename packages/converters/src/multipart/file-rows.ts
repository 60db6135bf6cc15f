import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  parseMediaType,
  quote,
  readingOf,
  readRowsWith,
  type RowReader,
} from '@fastify-conneg/model/internal'
import { partsOf, type Part } from './parts.js'
import { adviceOn, dataTypeOf } from './upload.js'

const MOST_BEFORE_CONTENT = 65_536

/** Reads the rows of a body's one file. A list has no place for other parts, so they are refused. */
export const fileRows: RowReader = async function* (chunks, context) {
  const body = new OnlyPart(chunks[Symbol.asyncIterator](), context.parameters.boundary)
  const part = await body.open()
  if (part.filename === undefined) throw notAlone(`the field ${quote(part.name)}`)
  if (part.filename === '' && (await body.isEmpty()))
    throw connegError(
      'FST_CONNEG_INVALID_VALUE',
      `No file was chosen for the field ${quote(part.name)}. Choose one.`,
    )
  const { converter, mediaType } = formatOf(part, context)
  yield* readRowsWith(converter, body.content(), { ...readingOf(context)!, mediaType })
}

function formatOf({ filename = '', contentType = 'application/octet-stream' }: Part, context: ReadContext) {
  const mediaType = parseMediaType(dataTypeOf({ filename, contentType }, context.shape, context) ?? '')
  if (mediaType) return { mediaType, converter: readingOf(context)!.converters.find(mediaType, 'read')! }
  throw connegError(
    'FST_ERR_CTP_INVALID_MEDIA_TYPE',
    `No converter reads ${adviceOn({ filename, contentType }, context)}.`,
  )
}

function notAlone(what: string): Error {
  return connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The body must hold one file and nothing else, but has ${what}.`,
  )
}

/** The first part of a multipart body (RFC 2046 §5.1.1), as its bytes come. */
class OnlyPart {
  readonly #delimiter: Buffer
  #held: Buffer = Buffer.alloc(0)

  constructor(
    private readonly chunks: AsyncIterator<Buffer, unknown>,
    private readonly boundary: string | undefined,
  ) {
    this.#delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1')
  }

  /** Reads up to the part's content. */
  async open(): Promise<Part> {
    const blankLine = () => {
      const start = this.#held.indexOf(this.#delimiter.subarray(2))
      return start < 0 ? -1 : this.#held.indexOf('\r\n\r\n', start, 'latin1')
    }
    while (blankLine() < 0 && this.#held.length < MOST_BEFORE_CONTENT && (await this.#more()));
    const end = blankLine() < 0 ? this.#held.length : blankLine() + 4
    // Closed at once, the headers make a body that the reader of whole ones can judge.
    const closing = blankLine() < 0 ? [] : [this.#delimiter, Buffer.from('--')]
    const [part] = partsOf(Buffer.concat([this.#held.subarray(0, end), ...closing]), this.boundary)
    if (!part) throw notAlone('no part at all')
    this.#held = this.#held.subarray(end)
    return part
  }

  /** Whether the part has no content, as for a file input in which nothing was chosen. */
  async isEmpty(): Promise<boolean> {
    const { length } = this.#delimiter
    while (this.#held.length < length && (await this.#more()));
    return this.#held.subarray(0, length).equals(this.#delimiter)
  }

  async *content(): AsyncGenerator<Buffer, void> {
    const delimiter = this.#delimiter
    let end
    while ((end = this.#held.indexOf(delimiter)) < 0) {
      const safe = Math.max(this.#held.length - delimiter.length, 0)
      yield this.#held.subarray(0, safe)
      this.#held = this.#held.subarray(safe)
      if (!(await this.#more())) throw cutShort()
    }
    yield this.#held.subarray(0, end)
    const after = end + delimiter.length
    while (this.#held.length < after + 2) if (!(await this.#more())) throw cutShort()
    if (this.#held.toString('latin1', after, after + 2) !== '--') throw notAlone('a second part')
    while (!(await this.chunks.next()).done);
  }

  async #more(): Promise<boolean> {
    const { done, value } = await this.chunks.next()
    if (!done) this.#held = Buffer.concat([this.#held, value])
    return !done
  }
}

function cutShort(): Error {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'Malformed multipart body: it ends before its closing boundary.',
  )
}
