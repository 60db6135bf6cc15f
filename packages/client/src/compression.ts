import { PassThrough, Writable, type Transform } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import zlib from 'node:zlib'

type Decoder = (start: Uint8Array) => Transform | undefined

const DECODERS = new Map<string, Decoder>([
  ['gzip', () => zlib.createGunzip()],
  ['x-gzip', () => zlib.createGunzip()],
  // Some servers leave out the header of RFC 1950, whose first byte names the method 8.
  ['deflate', (start) => ((start[0]! & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw())],
  ['br', () => zlib.createBrotliDecompress()],
  ['zstd', () => (zlib as { createZstdDecompress?: () => Transform }).createZstdDecompress?.()],
])

/**
 * Tells whether a compressed body is whole. `fetch` decompresses as far as the bytes go, and reports no early end.
 * So the bytes are decompressed once more by a strict decoder, whose output is dropped.
 */
export class CompressionCheck {
  /** The bytes that have come before the headers were looked at. */
  #early: Uint8Array[] = []
  #codings: string[] | undefined
  #input: Transform | undefined
  #outcome: Promise<Error | undefined> | undefined

  /** Takes the body's bytes as they were sent. */
  readonly add = (bytes: Uint8Array): void => {
    if (!this.#codings) return void this.#early.push(bytes)
    if (this.#codings.length === 0 || bytes.length === 0) return
    this.#input ??= this.#open(this.#codings, bytes)
    this.#input.write(bytes)
  }

  start(contentEncoding: string | null): void {
    const codings = (contentEncoding ?? '')
      .toLowerCase()
      .split(',')
      .map((coding) => coding.trim())
    // With a coding that it does not know, `fetch` decodes nothing.
    this.#codings = codings.every((coding) => DECODERS.has(coding)) ? codings.reverse() : []
    this.#early.splice(0).forEach(this.add)
  }

  /** Rejects if the body has ended before its compressed data. */
  async finish(): Promise<void> {
    this.#input?.end()
    const error: (Error & { code?: string }) | undefined = await this.#outcome
    // `fetch` reports any other fault itself.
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
