import { Readable } from 'node:stream'
import { crc32, createInflateRaw, inflateRawSync } from 'node:zlib'
import {
  awaitInSteps,
  connegError,
  quote,
  type ConnegError,
  type Pause,
} from '@fastify-conneg/model/internal/basics'

/** A buffer, or the blocks of a streamed file. */
export interface ByteSource {
  readonly length: number
  subarray(start: number, end: number): Buffer
}

/** One file of an archive. */
export interface ZipFile {
  name: string
  /** The larger of the compressed and the uncompressed size. */
  size: number
  /** Yields the content in chunks. If the file is damaged, it throws before the last chunk. */
  read(): Generator<Buffer | Pause, void>
}

interface DirectoryEntry {
  method: number
  crc: number
  compressedSize: number
  size: number
  offset: number
}

const END_SIGNATURE = 'PK\x05\x06'
const ZIP64_LOCATOR_SIGNATURE = 0x07064b50
const ENTRY_SIGNATURE = 0x02014b50
const ZIP64_MARKER = 0xffffffff
const [STORED, DEFLATED] = [0, 8]
/** The directory must start within this many bytes of the archive's end. */
const MAX_DIRECTORY_SIZE = 2_000_000
/** A file with more bytes than this is decompressed off the main thread, chunk by chunk. */
const MAX_SYNC_SIZE = 2_000_000
const CHUNK_SIZE = 65_536
/** Compressed chunks are small, because deflate can expand its input a thousand times. */
const COMPRESSED_CHUNK_SIZE = 8192
export function invalidWorkbookError(cause: string): ConnegError {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The body cannot be read as a workbook: ${cause}. Save it as "Excel Workbook (.xlsx)".`,
  )
}

export function tooLargeError(limit: number): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The workbook unpacks to more than ${limit} bytes (limits.unpackedBytes). Split it, or send the sheet as CSV.`,
  )
}

/** Reads a ZIP archive (PKWARE's APPNOTE, §4.3). Only the requested files are decompressed. */
export class ZipReader {
  readonly #entries = new Map<string, DirectoryEntry>()

  constructor(
    private readonly bytes: ByteSource,
    /** False if `read` must not yield a promise. */
    private readonly canWait: boolean,
  ) {
    const start = bytes.subarray(0, 4).toString('latin1')
    if (start === '\xD0\xCF\x11\xE0') throw invalidWorkbookError('it is an old .xls file, or has a password')
    if (!start.startsWith('PK'))
      throw invalidWorkbookError('it is no ZIP archive, and may be a CSV file under another name')
    try {
      this.#readDirectory()
    } catch {
      throw invalidWorkbookError('its archive is damaged or cut short')
    }
  }

  file(name: string): ZipFile | undefined {
    const entry = this.#entries.get(normalizePath(name))
    return (
      entry && { name, size: Math.max(entry.size, entry.compressedSize), read: () => this.#read(name, entry) }
    )
  }

  *#read(name: string, entry: DirectoryEntry): Generator<Buffer | Pause, void> {
    let [size, crc] = [0, 0]
    try {
      for (const decompressed of this.#decompress(entry)) {
        if (!Buffer.isBuffer(decompressed)) yield decompressed
        else
          for (const chunk of chunksOf(decompressed, 0, decompressed.length, CHUNK_SIZE)) {
            ;[size, crc] = [size + chunk.length, crc32(chunk, crc)]
            // Stop as soon as an entry exceeds its declared size.
            if (size > entry.size || (size === entry.size && crc !== entry.crc))
              throw new RangeError('damaged')
            yield chunk
          }
      }
      if (size < entry.size) throw new RangeError('cut short')
    } catch {
      throw invalidWorkbookError(`its part ${quote(name)} is damaged`)
    }
  }

  #decompress({ method, offset, compressedSize, size }: DirectoryEntry): Iterable<Buffer | Pause> {
    const { bytes } = this
    const header = bytes.subarray(offset, offset + 30)
    const start = offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28)
    const end = Math.min(start + compressedSize, bytes.length)
    if (method === STORED) return chunksOf(bytes, start, end, CHUNK_SIZE)
    if (method !== DEFLATED) throw new RangeError('unknown method')
    return this.canWait && Math.max(size, compressedSize) > MAX_SYNC_SIZE
      ? inflate(chunksOf(bytes, start, end, COMPRESSED_CHUNK_SIZE))
      : [inflateRawSync(bytes.subarray(start, end), { maxOutputLength: size + 1 })]
  }

  #readDirectory(): void {
    const base = Math.max(this.bytes.length - MAX_DIRECTORY_SIZE, 0)
    const bytes = this.bytes.subarray(base, this.bytes.length)
    const readUInt64 = (at: number) => Number(bytes.readBigUInt64LE(at))
    const end = bytes.lastIndexOf(END_SIGNATURE, undefined, 'latin1')
    if (end < 0) throw new RangeError('no directory')
    const isZip64 = end >= 20 && bytes.readUInt32LE(end - 20) === ZIP64_LOCATOR_SIGNATURE
    let at = (isZip64 ? readUInt64(readUInt64(end - 12) - base + 48) : bytes.readUInt32LE(end + 16)) - base
    while (bytes.readUInt32LE(at) === ENTRY_SIGNATURE) {
      const extra = at + 46 + bytes.readUInt16LE(at + 28)
      const comment = extra + bytes.readUInt16LE(at + 30)
      let zip64Field = extra
      while (zip64Field < comment && bytes.readUInt16LE(zip64Field) !== 1)
        zip64Field += 4 + bytes.readUInt16LE(zip64Field + 2)
      // The ZIP64 extra field holds each of these three values that does not fit in 32 bits, in this order.
      const [size, compressedSize, offset] = [24, 20, 42].map((field) => {
        const value = bytes.readUInt32LE(at + field)
        return value === ZIP64_MARKER ? readUInt64((zip64Field += 8) - 4) : value
      }) as [number, number, number]
      const entry = {
        method: bytes.readUInt16LE(at + 10),
        crc: bytes.readUInt32LE(at + 16),
        size,
        compressedSize,
        offset,
      }
      this.#entries.set(normalizePath(bytes.toString('utf8', at + 46, extra)), entry)
      at = comment + bytes.readUInt16LE(at + 32)
    }
  }
}

function* chunksOf(bytes: ByteSource, start: number, end: number, length: number): Generator<Buffer, void> {
  for (let at = start; at < end; at += length) yield bytes.subarray(at, Math.min(at + length, end))
}

function* inflate(compressed: Iterable<Buffer>): Generator<Buffer | Pause, void> {
  const stream = Readable.from(compressed, { objectMode: false }).pipe(
    createInflateRaw({ chunkSize: 4 * CHUNK_SIZE }),
  )
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, unknown>
  try {
    for (;;) {
      const { done, value } = yield* awaitInSteps(chunks.next())
      if (done) return
      yield value
    }
  } finally {
    stream.destroy()
  }
}

function normalizePath(name: string): string {
  return name.replaceAll('\\', '/').replace(/^\//, '').toLowerCase()
}
