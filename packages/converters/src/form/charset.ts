import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import {
  anyShape,
  connegError,
  decodeText,
  encodeText,
  isKnownCharset,
  isUtf8Charset,
  quote,
} from '@fastify-conneg/model/internal'

/** Decodes the bytes of a field's name or value. `place` is a phrase such as `The field "title"`. */
export type Decode = (bytes: Buffer, place: () => string) => string

// With ASCII before them, no first bytes of a value can pass for a byte-order mark.
const LEAD = Buffer.from('==')

/** A form's names and delimiters are ASCII whatever its charset, which rules out UTF-16 and UTF-32. */
export function decoderFor(context: ReadContext, charset = 'utf-8'): Decode {
  if (!isKnownCharset(charset) || encodeText('=', charset).length !== 1) {
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_CHARSET',
      `The charset ${quote(charset)} is not supported in a form. Send it as UTF-8.`,
    )
  }
  const unicode = isUtf8Charset(charset)
  return (bytes, place) => {
    if (unicode && isUtf8(bytes)) return bytes.toString()
    const led = Buffer.concat([LEAD, bytes])
    try {
      // A part is decoded under the app's `fallbackCharset`.
      const text = unicode ? context.readPart(led, 'text/plain', anyShape) : undefined
      return (typeof text === 'string' ? text : decodeText(led, charset)).slice(LEAD.length)
    } catch (cause) {
      throw connegError(
        'FST_CONNEG_INVALID_ENCODING',
        `${place()} is not valid ${charset.toUpperCase()}. Send the form as UTF-8, or name its real charset in Content-Type or in a "_charset_" field.`,
        { cause },
      )
    }
  }
}
