import type { RowWriter } from '@fastify-conneg/model'
import { encodeText } from '@fastify-conneg/model/internal/media'
import { OutputBuffer, putText, type GeneratedRowWriter } from '@fastify-conneg/model/internal/writing'

/** Collects written rows into chunks for a response stream. */
export interface Chunker {
  readonly isFull: boolean
  row(row: unknown): void
  end(): void
  /** Returns the bytes collected since the last call, or `undefined` if there are none. */
  take(): Uint8Array | undefined
}

/** The chunker for a writer that returns strings. */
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

/** The chunker for a generated writer, which writes UTF-8 into a buffer. */
export class ByteChunker implements Chunker {
  /** `undefined` while nothing is collected, so that an idle stream holds no buffer. */
  #out: OutputBuffer | undefined

  constructor(
    private readonly writer: GeneratedRowWriter,
    private readonly prepare: (row: unknown) => unknown,
  ) {
    this.#add(putText, writer.start)
  }

  get isFull(): boolean {
    return (this.#out?.length ?? 0) >= 60_000
  }

  row(row: unknown): void {
    this.#add(this.writer.row, this.prepare(row))
  }

  end(): void {
    this.#add(putText, this.writer.end)
  }

  take(): Uint8Array | undefined {
    const chunk = this.#out?.toBuffer()
    this.#out = undefined
    return chunk?.length ? chunk : undefined
  }

  #add<Value>(put: (out: OutputBuffer, at: number, value: Value) => number, value: Value): void {
    const out = (this.#out ??= OutputBuffer.acquire())
    out.length = put(out, out.length, value)
  }
}
