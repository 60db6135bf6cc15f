import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  parseMediaType,
  quote,
  readingOf,
  readRowsWith,
  type RowReader,
} from '@fastify-conneg/model/internal'
import { pastFormKeys } from '../form/fields.js'
import { partsOf, type Part } from './parts.js'
import { adviceOn, dataTypeOf } from './upload.js'

const MOST_BEFORE_CONTENT = 65_536

/**
 * Streams the rows of the single file in a multipart body. The form's other fields are skipped, because a list has no
 * place for them.
 */
export const fileRows: RowReader = async function* (chunks, context) {
  const parts = new PartStream(chunks[Symbol.asyncIterator](), context)
  const part = await parts.nextFile()
  if (!part)
    throw connegError(
      'FST_CONNEG_INVALID_VALUE',
      parts.emptyInput === undefined
        ? 'The body must hold one file, but has none.'
        : `No file was chosen for the field ${quote(parts.emptyInput)}. Choose one.`,
    )
  async function* content(): AsyncGenerator<Buffer, void> {
    yield* parts.content()
    const other = await parts.nextFile()
    if (other)
      throw connegError(
        'FST_CONNEG_INVALID_VALUE',
        `The body must hold one file, but has a second part with a file, in the field ${quote(other.name)}.`,
      )
  }
  const { converter, mediaType } = formatOf(part, context)
  yield* readRowsWith(converter, content(), { ...readingOf(context)!, mediaType })
}

function formatOf({ filename = '', contentType = 'application/octet-stream' }: Part, context: ReadContext) {
  const mediaType = parseMediaType(dataTypeOf({ filename, contentType }, context.shape, context) ?? '')
  if (mediaType) return { mediaType, converter: readingOf(context)!.converters.find(mediaType, 'read')! }
  throw connegError(
    'FST_ERR_CTP_INVALID_MEDIA_TYPE',
    `No converter reads ${adviceOn({ filename, contentType }, context)}.`,
  )
}

/** Reads the parts of a multipart body (RFC 2046 §5.1.1) while its bytes arrive. */
class PartStream {
  /** The name of a file input in which nothing was chosen. */
  emptyInput: string | undefined
  readonly #boundary: string | undefined
  readonly #delimiter: Buffer
  /** The bytes that have arrived but are not yet consumed. Between parts, they start at a boundary. */
  #held: Buffer = Buffer.alloc(0)
  #count = 0

  constructor(
    private readonly chunks: AsyncIterator<Buffer, unknown>,
    private readonly context: ReadContext,
  ) {
    this.#boundary = context.parameters.boundary
    this.#delimiter = Buffer.from(`\r\n--${this.#boundary}`, 'latin1')
  }

  /** Reads up to the content of the next file, or else to the end of the body. */
  async nextFile(): Promise<Part | undefined> {
    for (let part; (part = await this.#open());) {
      if (part.filename === '' && (await this.#startsWith(this.#delimiter))) this.emptyInput ??= part.name
      else if (part.filename !== undefined) return part
      for (const content = this.content(); !(await content.next()).done;);
    }
    while (!(await this.chunks.next()).done);
    return undefined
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
    this.#held = this.#held.subarray(end)
  }

  /** Reads a part's headers. */
  async #open(): Promise<Part | undefined> {
    const closing = Buffer.concat([this.#delimiter, Buffer.from('--')])
    if (await this.#startsWith(closing)) return undefined
    const blankLine = () => {
      const start = this.#held.indexOf(this.#delimiter.subarray(2))
      return start < 0 ? -1 : this.#held.indexOf('\r\n\r\n', start, 'latin1')
    }
    while (blankLine() < 0 && this.#held.length < MOST_BEFORE_CONTENT && (await this.#more()));
    const end = blankLine() < 0 ? this.#held.length : blankLine() + 4
    // With a closing boundary appended, the headers form a complete body that `splitParts` can parse and validate.
    const headers = [this.#held.subarray(0, end), ...(blankLine() < 0 ? [] : [closing])]
    const [part] = partsOf(Buffer.concat(headers), this.#boundary)
    this.#held = this.#held.subarray(end)
    const { limits } = this.context
    if (part && ++this.#count > limits.formKeys)
      throw pastFormKeys(limits, `With ${quote(part.name)}, the form has more parts than`)
    return part
  }

  async #startsWith(bytes: Buffer): Promise<boolean> {
    while (this.#held.length < bytes.length && (await this.#more()));
    return this.#held.subarray(0, bytes.length).equals(bytes)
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
