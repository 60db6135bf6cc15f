import { isAscii, isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { connegError, type ConnegError } from '../errors.js'
import { decodeText, detectCharset, isUtf8Charset } from './charset.js'

/** Chooses the charset of a streamed body. A byte-order mark takes priority over both methods. */
export interface CharsetSelector {
  /** How many bytes `declaredCharset` needs to see. */
  headLength?: number
  declaredCharset(head: Buffer): string | undefined
  /** Returns the charset to use for bytes that should be UTF-8 but are not, if there is one. */
  fallbackCharset(bytes: Buffer): string | undefined
}

const BLOCK_SIZE = 65_536
const NO_BYTES: Buffer = Buffer.alloc(0)

/** Decodes a body chunk by chunk, without loss. No yielded string ends in the middle of a character. */
export async function* decodeStream(
  source: AsyncIterable<Buffer>,
  charsets: CharsetSelector,
): AsyncGenerator<string, void> {
  let decoder: Decoder | undefined
  let head = NO_BYTES
  for await (const chunk of source) {
    if (decoder) yield decoder.write(chunk, false)
    else if ((head = Buffer.concat([head, chunk])).length >= (charsets.headLength ?? 4))
      yield (decoder = decoderFor(head, charsets)).write(head, false)
  }
  yield decoder ? decoder.write(NO_BYTES, true) : decoderFor(head, charsets).write(head, true)
}

interface Decoder {
  write(bytes: Buffer, isLast: boolean): string
}

function decoderFor(head: Buffer, charsets: CharsetSelector): Decoder {
  const charset = detectCharset(head.subarray(0, 4)) ?? charsets.declaredCharset(head) ?? 'utf-8'
  // This throws for a charset that is not known.
  decodeText(NO_BYTES, charset)
  return isUtf8Charset(charset) ? new Utf8Decoder(charsets) : new IconvDecoder(charset)
}

function invalidEncodingError(charset: string, cause: string): ConnegError {
  return connegError(
    'FST_CONNEG_INVALID_ENCODING',
    `The body is not valid ${charset.toUpperCase()} ${cause}. Save all of it as UTF-8, or name its real charset in Content-Type.`,
  )
}

/** Counts the lines that have been decoded, so that an error can name its line. */
class LineCounter {
  #count = 1

  advance(text: string): string {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.#count++
    return text
  }

  placeAt(text: string, index: number): string {
    this.advance(text.slice(0, Math.max(index, 0)))
    return `at line ${this.#count}`
  }
}

/** Decodes any charset other than UTF-8. */
class IconvDecoder implements Decoder {
  readonly #decoder: ReturnType<typeof iconv.getDecoder>
  readonly #invalidCharacter: RegExp
  readonly #unitBytes: number
  #pendingSurrogate = ''
  #length = 0

  constructor(
    private readonly charset: string,
    private readonly lines = new LineCounter(),
  ) {
    this.#decoder = iconv.getDecoder(charset)
    this.#unitBytes = /^(?:utf|ucs)-?(?:16|2)/i.test(charset) ? 2 : 1
    this.#invalidCharacter = this.#unitBytes === 2 ? /\p{Surrogate}/u : /\uFFFD/
  }

  write(bytes: Buffer, isLast: boolean): string {
    const all = this.#pendingSurrogate + this.#decoder.write(bytes) + ((isLast && this.#decoder.end()) || '')
    const end = !isLast && /[\uD800-\uDBFF]/.test(all.slice(-1)) ? all.length - 1 : all.length
    const text = all.slice(0, end)
    this.#pendingSurrogate = all.slice(end)
    this.#length += bytes.length
    const invalidIndex =
      isLast && this.#length % this.#unitBytes !== 0 ? text.length : text.search(this.#invalidCharacter)
    if (invalidIndex >= 0) throw invalidEncodingError(this.charset, this.lines.placeAt(text, invalidIndex))
    return this.lines.advance(text)
  }
}

/** Decodes UTF-8. It switches to the fallback charset if the first non-ASCII bytes are not valid UTF-8. */
class Utf8Decoder implements Decoder {
  readonly #lines = new LineCounter()
  #pendingBytes = NO_BYTES
  #isAscii = true
  #isStart = true
  /** The last byte that was decoded. Guessing a charset depends on the neighbours of a letter. */
  #lastByte = NO_BYTES
  #fallback: FallbackDecoder | undefined

  constructor(private readonly charsets: CharsetSelector) {}

  write(chunk: Buffer, isLast: boolean): string {
    if (this.#fallback) return this.#fallback.write(chunk, isLast)
    const all = this.#pendingBytes.length > 0 ? Buffer.concat([this.#pendingBytes, chunk]) : chunk
    const bytes = isLast ? all : all.subarray(0, completeLength(all))
    this.#pendingBytes = all.subarray(bytes.length)
    if (bytes.length === 0) return ''
    if (!isUtf8(bytes)) {
      const text = bytes.toString()
      if (!this.#isAscii)
        throw invalidEncodingError('utf-8', this.#lines.placeAt(text, text.indexOf('\uFFFD')))
      return (this.#fallback = new FallbackDecoder(this.charsets, this.#lines, this.#lastByte)).write(
        all,
        isLast,
      )
    }
    this.#isAscii &&= isAscii(bytes)
    this.#lastByte = bytes.subarray(-1)
    const text = bytes.toString()
    const hasBom = this.#isStart && text.startsWith('\uFEFF')
    this.#isStart = false
    return this.#lines.advance(hasBom ? text.slice(1) : text)
  }
}

/** The length of the bytes, not counting an incomplete character at their end. */
function completeLength(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!
    if (byte < 0x80) break
    if (byte >= 0xc0)
      return (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) > back ? bytes.length - back : bytes.length
  }
  return bytes.length
}

/** Chooses a charset from the first block of bytes, and throws if a later block contradicts that choice. */
class FallbackDecoder implements Decoder {
  #pending: Buffer[] = []
  #length = 0
  #chosen: { charset: string; block: Buffer; decoder: Decoder } | undefined

  constructor(
    private readonly charsets: CharsetSelector,
    private readonly lines: LineCounter,
    private readonly before: Buffer,
  ) {}

  write(chunk: Buffer, isLast: boolean): string {
    this.#pending.push(chunk)
    if ((this.#length += chunk.length) < BLOCK_SIZE && !isLast) return ''
    const all = Buffer.concat(this.#pending)
    const bytes = all.subarray(0, (!isLast && all.lastIndexOf(0x0a) + 1) || all.length)
    this.#pending = [all.subarray(bytes.length)]
    this.#length = 0

    const block = Buffer.concat([this.#chosen?.block ?? this.before, bytes])
    const charset = this.charsets.fallbackCharset(block)
    if (charset === undefined || charset !== (this.#chosen?.charset ?? charset)) {
      const text = bytes.toString('latin1')
      const place = this.lines.placeAt(text, text.search(/[\x80-\xFF]/))
      throw invalidEncodingError(this.#chosen?.charset ?? 'utf-8', `${place} or soon after`)
    }
    this.#chosen ??= { charset, block, decoder: new IconvDecoder(charset, this.lines) }
    return this.#chosen.decoder.write(bytes, isLast)
  }
}
