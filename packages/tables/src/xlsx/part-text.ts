import { TextDecoder } from 'node:util'
import { quote, type ConnegError, type Pause, type Steps } from '@fastify-conneg/model/internal/basics'
import { detectCharset } from '@fastify-conneg/model/internal/media'
import { noWorkbook, type ZipFile } from './unzip.js'

/** How many bytes are decompressed ahead of the reader. No row or string may be longer than this. */
export const READ_AHEAD = 1_100_000

export function notXml(name: string, cause: unknown): ConnegError {
  return Object.assign(noWorkbook(`its part ${quote(name)} is no well-formed XML`), { cause })
}

/** Decodes a workbook's part chunk by chunk. Only a small portion of the text is in memory at any time. */
export class PartText {
  readonly #source: Generator<Buffer | Pause, void>
  readonly #ahead: Buffer[] = []
  #bytesAhead = 0
  #isUnpacked = false
  #decoder: TextDecoder | undefined
  /**
   * A carriage return from the end of the last chunk. It is held back because the next chunk may start with a line
   * feed.
   */
  #held = ''

  constructor(private readonly file: ZipFile) {
    this.#source = file.read()
  }

  get isAtEnd(): boolean {
    return this.#isUnpacked && this.#ahead.length === 0
  }

  /** Decompresses the data that the next calls of `take` will need. */
  *readAhead(): Steps<void> {
    while (!this.#isUnpacked && this.#bytesAhead < READ_AHEAD) {
      const { done, value } = this.#source.next()
      if (done) this.#isUnpacked = true
      else if (!Buffer.isBuffer(value)) yield value
      else this.#bytesAhead += this.#ahead[this.#ahead.push(value) - 1]!.length
    }
  }

  /** Returns the next chunk, or `undefined` if no decompressed chunk is waiting. */
  take(): string | undefined {
    const bytes = this.#ahead.shift()
    if (!bytes) return undefined
    this.#bytesAhead -= bytes.length
    try {
      this.#decoder ??= new TextDecoder(detectCharset(bytes) ?? 'utf-8', { fatal: true })
      const text = this.#held + this.#decoder.decode(bytes, { stream: !this.isAtEnd })
      this.#held = !this.isAtEnd && text.endsWith('\r') ? '\r' : ''
      return this.#held ? text.slice(0, -1) : text
    } catch (error) {
      throw notXml(this.file.name, error)
    }
  }

  close(): void {
    this.#source.return()
  }
}
