import { PassThrough, Writable, type Transform } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import zlib from 'node:zlib'

type Decoder = (start: Uint8Array) => Transform | undefined

const DECODERS = new Map<string, Decoder>([
  ['gzip', () => zlib.createGunzip()],
  ['x-gzip', () => zlib.createGunzip()],
  // Some servers omit the zlib header (RFC 1950). Its first byte names the compression method 8.
  ['deflate', (start) => ((start[0]! & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw())],
  ['br', () => zlib.createBrotliDecompress()],
  ['zstd', () => (zlib as { createZstdDecompress?: () => Transform }).createZstdDecompress?.()],
])

/**
 * Checks that a compressed body is complete. `fetch` decompresses the bytes that arrive, and does not report truncated
 * data. This class therefore decompresses them again with a strict decoder, and discards the output.
 */
export class CompressionCheck {
  /** The bytes that arrived before `start` was called. */
  #earlyChunks: Uint8Array[] = []
  #codings: string[] | undefined
  #input: Transform | undefined
  #outcome: Promise<Error | undefined> | undefined

  /** Receives the body's bytes as they were sent, before decompression. */
  readonly add = (bytes: Uint8Array): void => {
    if (!this.#codings) return void this.#earlyChunks.push(bytes)
    if (this.#codings.length === 0 || bytes.length === 0) return
    this.#input ??= this.#open(this.#codings, bytes)
    this.#input.write(bytes)
  }

  start(contentEncoding: string | null): void {
    const codings = (contentEncoding ?? '')
      .toLowerCase()
      .split(',')
      .map((coding) => coding.trim())
    // If `fetch` does not know one of the codings, it decodes nothing.
    this.#codings = codings.every((coding) => DECODERS.has(coding)) ? codings.reverse() : []
    this.#earlyChunks.splice(0).forEach(this.add)
  }

  /** Rejects if the compressed data is truncated. */
  async finish(): Promise<void> {
    this.#input?.end()
    const error: (Error & { code?: string }) | undefined = await this.#outcome
    // `fetch` reports any other error itself.
    if (error?.code === 'Z_BUF_ERROR') throw new Error(`its ${this.#codings!.join(' and ')} data ends early`)
  }

  close(): void {
    this.#codings = []
    this.#input?.destroy()
  }

  #open(codings: readonly string[], start: Uint8Array): Transform {
    const input = new PassThrough()
    const decoders = codings.flatMap((coding) => DECODERS.get(coding)!(start) ?? [])
    const sink = new Writable({ write: (_chunk, _encoding, done) => done() })
    this.#outcome = pipeline([input, ...decoders, sink]).then(
      () => undefined,
      (error: Error) => error,
    )
    return input
  }
}
