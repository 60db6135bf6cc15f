import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import {
  containsUtf8,
  decodeText,
  encodeText,
  isKnownCharset,
  isUtf8Charset,
} from '@fastify-conneg/model/internal/media'
import { readStateOf } from '@fastify-conneg/model/internal/reading'

/** Decodes the bytes of a field's name or value. `place` is a phrase such as `The field "title"`. */
export type Decode = (bytes: Buffer, place: () => string) => string

// This ASCII prefix is added before decoding, so that a value's first bytes are not mistaken for a byte-order mark.
const ASCII_PREFIX = Buffer.from('==')

/**
 * Creates the decoder for a form's fields. UTF-16 and UTF-32 are refused, because a form's names and delimiters must be
 * ASCII. `allText` returns the bytes of all fields. `fallbackCharset` is used only if none of them contains UTF-8.
 */
export function decoderFor(context: ReadContext, charset: string, allText: () => Buffer): Decode {
  if (!isKnownCharset(charset) || encodeText('=', charset).length !== 1) {
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_CHARSET',
      `The charset ${quote(charset)} is not supported in a form. Send it as UTF-8.`,
    )
  }
  const unicode = isUtf8Charset(charset)
  const fallback = unicode ? readStateOf(context)?.fallbackCharset : undefined
  let isMixed: boolean | undefined
  return (bytes, place) => {
    if (unicode && isUtf8(bytes)) return bytes.toString()
    const prefixed = Buffer.concat([ASCII_PREFIX, bytes])
    try {
      isMixed ??= fallback !== undefined && containsUtf8(allText(), fallback)
      return decodeText(prefixed, charset, isMixed ? undefined : fallback).slice(ASCII_PREFIX.length)
    } catch (cause) {
      throw connegError(
        'FST_CONNEG_INVALID_ENCODING',
        `${place()} is not valid ${charset.toUpperCase()}. Send the form as UTF-8, or name its real charset in Content-Type or in a "_charset_" field.`,
        { cause },
      )
    }
  }
}
