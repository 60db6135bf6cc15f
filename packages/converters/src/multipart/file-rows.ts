import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { readRowsWith, readStateOf, type RowReader } from '@fastify-conneg/model/internal/reading'
import { formKeysError } from '../form/fields.js'
import { splitParts, type Part } from './parts.js'
import { chooseMediaType, unreadablePartMessage } from './upload.js'

const MAX_BYTES_BEFORE_CONTENT = 65_536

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
  yield* readRowsWith(converter, content(), { ...readStateOf(context)!, mediaType })
}

function formatOf({ filename = '', contentType = 'application/octet-stream' }: Part, context: ReadContext) {
  const mediaType = parseMediaType(chooseMediaType({ filename, contentType }, context.shape, context) ?? '')
  if (mediaType) return { mediaType, converter: readStateOf(context)!.converters.find(mediaType, 'read')! }
  throw connegError(
    'FST_ERR_CTP_INVALID_MEDIA_TYPE',
    `No converter reads ${unreadablePartMessage({ filename, contentType }, context)}.`,
  )
}

/** Reads the parts of a multipart body (RFC 2046 §5.1.1) while its bytes arrive. */
class PartStream {
  /** The name of a file input in which nothing was chosen. */
  emptyInput: string | undefined
  readonly #boundary: string | undefined
  readonly #delimiter: Buffer
  /** The bytes that have arrived but are not yet consumed. Between parts, they start at a boundary. */
  #buffered: Buffer = Buffer.alloc(0)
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
    for (let part; (part = await this.#readHeaders());) {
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
    while ((end = this.#buffered.indexOf(delimiter)) < 0) {
      const safe = Math.max(this.#buffered.length - delimiter.length, 0)
      yield this.#buffered.subarray(0, safe)
      this.#buffered = this.#buffered.subarray(safe)
      if (!(await this.#readChunk())) throw truncatedError()
    }
    yield this.#buffered.subarray(0, end)
    this.#buffered = this.#buffered.subarray(end)
  }

  /** Reads a part's headers. */
  async #readHeaders(): Promise<Part | undefined> {
    const closing = Buffer.concat([this.#delimiter, Buffer.from('--')])
    if (await this.#startsWith(closing)) return undefined
    const blankLine = () => {
      const start = this.#buffered.indexOf(this.#delimiter.subarray(2))
      return start < 0 ? -1 : this.#buffered.indexOf('\r\n\r\n', start, 'latin1')
    }
    while (blankLine() < 0 && this.#buffered.length < MAX_BYTES_BEFORE_CONTENT && (await this.#readChunk()));
    const end = blankLine() < 0 ? this.#buffered.length : blankLine() + 4
    // With a closing boundary appended, the headers form a complete body that `splitParts` can parse and validate.
    const headers = [this.#buffered.subarray(0, end), ...(blankLine() < 0 ? [] : [closing])]
    const [part] = splitParts(Buffer.concat(headers), this.#boundary)
    this.#buffered = this.#buffered.subarray(end)
    const { limits } = this.context
    if (part && ++this.#count > limits.formKeys)
      throw formKeysError(limits, `With ${quote(part.name)}, the form has more parts than`)
    return part
  }

  async #startsWith(bytes: Buffer): Promise<boolean> {
    while (this.#buffered.length < bytes.length && (await this.#readChunk()));
    return this.#buffered.subarray(0, bytes.length).equals(bytes)
  }

  async #readChunk(): Promise<boolean> {
    const { done, value } = await this.chunks.next()
    if (!done) this.#buffered = Buffer.concat([this.#buffered, value])
    return !done
  }
}

function truncatedError(): Error {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'Malformed multipart body: it ends before its closing boundary.',
  )
}
