import { isAscii, isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { connegError, type ConnegError } from '../errors.js'
import { decodeText, isUtf8Charset, markedCharset } from './charset.js'

/** Chooses the charset of a streamed body. A byte-order mark takes priority over both methods. */
export interface Charsets {
  /** How many bytes `declaredCharset` needs to see. */
  headLength?: number
  named(head: Buffer): string | undefined
  /** Returns the charset to use for bytes that should be UTF-8 but are not, if there is one. */
  legacy(bytes: Buffer): string | undefined
}

const BLOCK = 65_536
const NONE: Buffer = Buffer.alloc(0)

/** Decodes a body chunk by chunk, without loss. No yielded string ends in the middle of a character. */
export async function* decodeStream(
  source: AsyncIterable<Buffer>,
  charsets: Charsets,
): AsyncGenerator<string, void> {
  let decoder: Decoder | undefined
  let head = NONE
  for await (const chunk of source) {
    if (decoder) yield decoder.write(chunk, false)
    else if ((head = Buffer.concat([head, chunk])).length >= (charsets.headLength ?? 4))
      yield (decoder = decoderFor(head, charsets)).write(head, false)
  }
  yield decoder ? decoder.write(NONE, true) : decoderFor(head, charsets).write(head, true)
}

interface Decoder {
  write(bytes: Buffer, isLast: boolean): string
}

function decoderFor(head: Buffer, charsets: Charsets): Decoder {
  const charset = markedCharset(head.subarray(0, 4)) ?? charsets.named(head) ?? 'utf-8'
  // This throws for a charset that is not known.
  decodeText(NONE, charset)
  return isUtf8Charset(charset) ? new Utf8Decoder(charsets) : new OtherDecoder(charset)
}

function invalid(charset: string, cause: string): ConnegError {
  return connegError(
    'FST_CONNEG_INVALID_ENCODING',
    `The body is not valid ${charset.toUpperCase()} ${cause}. Save all of it as UTF-8, or name its real charset in Content-Type.`,
  )
}

/** Counts the lines that have been decoded, so that an error can name its line. */
class Lines {
  #count = 1

  pass(text: string): string {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.#count++
    return text
  }

  at(text: string, index: number): string {
    this.pass(text.slice(0, Math.max(index, 0)))
    return `at line ${this.#count}`
  }
}

/** Decodes any charset other than UTF-8. */
class OtherDecoder implements Decoder {
  readonly #decoder: ReturnType<typeof iconv.getDecoder>
  readonly #fault: RegExp
  readonly #unit: number
  #half = ''
  #length = 0

  constructor(
    private readonly charset: string,
    private readonly lines = new Lines(),
  ) {
    this.#decoder = iconv.getDecoder(charset)
    this.#unit = /^(?:utf|ucs)-?(?:16|2)/i.test(charset) ? 2 : 1
    this.#fault = this.#unit === 2 ? /\p{Surrogate}/u : /\uFFFD/
  }

  write(bytes: Buffer, isLast: boolean): string {
    const all = this.#half + this.#decoder.write(bytes) + ((isLast && this.#decoder.end()) || '')
    const end = !isLast && /[\uD800-\uDBFF]/.test(all.slice(-1)) ? all.length - 1 : all.length
    const text = all.slice(0, end)
    this.#half = all.slice(end)
    this.#length += bytes.length
    const fault = isLast && this.#length % this.#unit !== 0 ? text.length : text.search(this.#fault)
    if (fault >= 0) throw invalid(this.charset, this.lines.at(text, fault))
    return this.lines.pass(text)
  }
}

/** Decodes UTF-8. It switches to the fallback charset if the first non-ASCII bytes are not valid UTF-8. */
class Utf8Decoder implements Decoder {
  readonly #lines = new Lines()
  #held = NONE
  #isAscii = true
  #isStart = true
  /** The last byte that was decoded. Guessing a charset depends on the neighbours of a letter. */
  #before = NONE
  #legacy: LegacyDecoder | undefined

  constructor(private readonly charsets: Charsets) {}

  write(chunk: Buffer, isLast: boolean): string {
    if (this.#legacy) return this.#legacy.write(chunk, isLast)
    const all = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk
    const bytes = isLast ? all : all.subarray(0, wholeLength(all))
    this.#held = all.subarray(bytes.length)
    if (bytes.length === 0) return ''
    if (!isUtf8(bytes)) {
      const text = bytes.toString()
      if (!this.#isAscii) throw invalid('utf-8', this.#lines.at(text, text.indexOf('\uFFFD')))
      return (this.#legacy = new LegacyDecoder(this.charsets, this.#lines, this.#before)).write(all, isLast)
    }
    this.#isAscii &&= isAscii(bytes)
    this.#before = bytes.subarray(-1)
    const text = bytes.toString()
    const hasMark = this.#isStart && text.startsWith('\uFEFF')
    this.#isStart = false
    return this.#lines.pass(hasMark ? text.slice(1) : text)
  }
}

/** The length of the bytes, not counting an incomplete character at their end. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!
    if (byte < 0x80) break
    if (byte >= 0xc0)
      return (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) > back ? bytes.length - back : bytes.length
  }
  return bytes.length
}

/** Chooses a charset from the first block of bytes, and throws if a later block contradicts that choice. */
class LegacyDecoder implements Decoder {
  #pending: Buffer[] = []
  #length = 0
  #settled: { charset: string; block: Buffer; decoder: Decoder } | undefined

  constructor(
    private readonly charsets: Charsets,
    private readonly lines: Lines,
    private readonly before: Buffer,
  ) {}

  write(chunk: Buffer, isLast: boolean): string {
    this.#pending.push(chunk)
    if ((this.#length += chunk.length) < BLOCK && !isLast) return ''
    const all = Buffer.concat(this.#pending)
    const bytes = all.subarray(0, (!isLast && all.lastIndexOf(0x0a) + 1) || all.length)
    this.#pending = [all.subarray(bytes.length)]
    this.#length = 0

    const block = Buffer.concat([this.#settled?.block ?? this.before, bytes])
    const charset = this.charsets.legacy(block)
    if (charset === undefined || charset !== (this.#settled?.charset ?? charset)) {
      const text = bytes.toString('latin1')
      const place = this.lines.at(text, text.search(/[\x80-\xFF]/))
      throw invalid(this.#settled?.charset ?? 'utf-8', `${place} or soon after`)
    }
    this.#settled ??= { charset, block, decoder: new OtherDecoder(charset, this.lines) }
    return this.#settled.decoder.write(bytes, isLast)
  }
}
