import { TextDecoder } from 'node:util'
import { quote, type ConnegError, type Pause, type Steps } from '@fastify-conneg/model/internal/basics'
import { detectCharset } from '@fastify-conneg/model/internal/media'
import { invalidWorkbookError, type ZipFile } from './unzip.js'

/** How many bytes are decompressed ahead of the reader. No row or string may be longer than this. */
export const READ_AHEAD_BYTES = 1_100_000

export function malformedXmlError(name: string, cause: unknown): ConnegError {
  return Object.assign(invalidWorkbookError(`its part ${quote(name)} is no well-formed XML`), { cause })
}

/** Decodes a workbook's part chunk by chunk. Only a small portion of the text is in memory at any time. */
export class PartDecoder {
  readonly #source: Generator<Buffer | Pause, void>
  readonly #chunks: Buffer[] = []
  #bufferedBytes = 0
  #isSourceDone = false
  #decoder: TextDecoder | undefined
  /**
   * A carriage return from the end of the last chunk. It is held back because the next chunk may start with a line
   * feed.
   */
  #pendingReturn = ''

  constructor(private readonly file: ZipFile) {
    this.#source = file.read()
  }

  get isAtEnd(): boolean {
    return this.#isSourceDone && this.#chunks.length === 0
  }

  /** Decompresses the data that the next calls of `take` will need. */
  *readAhead(): Steps<void> {
    while (!this.#isSourceDone && this.#bufferedBytes < READ_AHEAD_BYTES) {
      const { done, value } = this.#source.next()
      if (done) this.#isSourceDone = true
      else if (!Buffer.isBuffer(value)) yield value
      else this.#bufferedBytes += this.#chunks[this.#chunks.push(value) - 1]!.length
    }
  }

  /** Returns the next chunk, or `undefined` if no decompressed chunk is waiting. */
  take(): string | undefined {
    const bytes = this.#chunks.shift()
    if (!bytes) return undefined
    this.#bufferedBytes -= bytes.length
    try {
      this.#decoder ??= new TextDecoder(detectCharset(bytes) ?? 'utf-8', { fatal: true })
      const text = this.#pendingReturn + this.#decoder.decode(bytes, { stream: !this.isAtEnd })
      this.#pendingReturn = !this.isAtEnd && text.endsWith('\r') ? '\r' : ''
      return this.#pendingReturn ? text.slice(0, -1) : text
    } catch (error) {
      throw malformedXmlError(this.file.name, error)
    }
  }

  close(): void {
    this.#source.return()
  }
}
