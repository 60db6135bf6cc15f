import { once } from 'node:events'
import { Transform, type TransformCallback } from 'node:stream'
import { crc32, createDeflateRaw, type DeflateRaw } from 'node:zlib'
import type { Sizes, ZipWriter } from './zip.js'

/** Separates the contents of two files in the stream. XML cannot contain this character. */
export const FILE_SEPARATOR = '\0'

/** Compresses the contents of several files into a ZIP archive while they arrive. */
export class ZipStream extends Transform {
  #index = 0
  #file: { deflate: DeflateRaw; sizes: Sizes }

  /** `before` and `after` supply the archive's other files. `after` also supplies the directory. */
  constructor(
    private readonly zip: ZipWriter,
    before: Buffer,
    private readonly paths: readonly string[],
    private readonly after: () => Buffer,
  ) {
    super()
    this.push(before)
    this.#file = this.#openFile()
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    this.#compress(chunk).then(() => done(), done)
  }

  override _flush(done: TransformCallback): void {
    this.#closeFile()
      .then(() => this.after())
      .then((rest) => done(null, rest), done)
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#file.deflate.destroy()
    done(error)
  }

  async #compress(chunk: Buffer): Promise<void> {
    for (let start = 0; !this.destroyed;) {
      const end = chunk.indexOf(FILE_SEPARATOR, start)
      const content = chunk.subarray(start, end < 0 ? undefined : end)
      const { deflate, sizes } = this.#file
      sizes.crc = crc32(content, sizes.crc)
      sizes.size += content.length
      await new Promise((resolve) => deflate.write(content, resolve))
      if (end < 0 || this.destroyed) return
      await this.#closeFile()
      this.#file = this.#openFile()
      start = end + 1
    }
  }

  #openFile() {
    const file = { deflate: createDeflateRaw(), sizes: { crc: 0, compressedSize: 0, size: 0 } }
    this.push(this.zip.open(this.paths[this.#index]!))
    file.deflate.on('error', (error) => this.destroy(error))
    file.deflate.on('data', (compressed: Buffer) => {
      file.sizes.compressedSize += compressed.length
      this.push(compressed)
    })
    return file
  }

  async #closeFile(): Promise<void> {
    const { deflate, sizes } = this.#file
    await once(deflate.end(), 'end')
    this.push(this.zip.close(this.paths[this.#index++]!, sizes))
  }
}
