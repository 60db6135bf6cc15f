import type { RowWriter } from '@fastify-conneg/model'
import { Draft, encodeText, putText, type RowPutter } from '@fastify-conneg/model/internal'

/** Gathers the text of a list's rows. */
export interface Chunker {
  readonly isFull: boolean
  row(row: unknown): void
  end(): void
  /** What has gathered since the last call, if anything has. */
  take(): Uint8Array | undefined
}

export class TextChunker implements Chunker {
  #text: string
  #isFirst = true

  constructor(
    private readonly writer: RowWriter,
    private readonly charset: string,
  ) {
    this.#text = writer.start()
  }

  get isFull(): boolean {
    return this.#text.length >= 16_384
  }

  row(row: unknown): void {
    this.#text += this.writer.row(row)
  }

  end(): void {
    this.#text += this.writer.end()
  }

  take(): Uint8Array | undefined {
    if (this.#text === '') return undefined
    const chunk = encodeText(this.#text, this.charset, this.#isFirst)
    this.#text = ''
    this.#isFirst = false
    return chunk
  }
}

/** For a generated writer, which stores UTF-8. */
export class ByteChunker implements Chunker {
  readonly #out = new Draft()
  #at: number

  constructor(
    private readonly putter: RowPutter,
    private readonly prepare: (row: unknown) => unknown,
  ) {
    this.#at = putText(this.#out, 0, putter.start)
  }

  get isFull(): boolean {
    return this.#at >= 60_000
  }

  row(row: unknown): void {
    this.#at = this.putter.row(this.#out, this.#at, this.prepare(row))
  }

  end(): void {
    this.#at = putText(this.#out, this.#at, this.putter.end)
  }

  take(): Uint8Array | undefined {
    const end = this.#at
    this.#at = 0
    return end === 0 ? undefined : this.#out.copy(end)
  }
}
