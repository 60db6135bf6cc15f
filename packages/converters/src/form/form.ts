import { isAscii } from 'node:buffer'
import type { Converter, ReadContext } from '@fastify-conneg/model'
import { connegError, isUtf8Charset, quote } from '@fastify-conneg/model/internal'
import { bindForm } from './bind.js'
import { decoderFor } from './charset.js'
import { Fields } from './fields.js'
import { writeForm } from './writer.js'

/**
 * Reads and writes `application/x-www-form-urlencoded`, with nested names and the schema's types.
 *
 * @example
 * app.post('/movies', { consumes: ['json', 'form'], schema: { body: Movie } }, handler)
 */
export function form(): Converter {
  return {
    name: 'form',
    mediaTypes: ['application/x-www-form-urlencoded'],
    explicit: true,
    read: readForm,
    write: writeForm,
  }
}

const UTF8_MARK = '\xEF\xBB\xBF'
const NAMED_CHARSET = /(?:^|&)_charset_=([^&]+)/
const STRAY_PERCENT = /%(?![\da-f]{2})/i
const ESCAPE = /%[\da-f]{2}/gi
const BEYOND_ASCII = /[\x80-\xFF]/

function readForm(bytes: Buffer, context: ReadContext): unknown {
  // One character stands for one byte until a piece is decoded.
  const text = bytes.toString('latin1').replaceAll('+', ' ')
  const marked = text.startsWith(UTF8_MARK)
  const charset = marked ? 'utf-8' : context.parameters.charset || NAMED_CHARSET.exec(text)?.[1] || 'utf-8'
  const unescape = unescaper(context, charset, isAscii(bytes))
  const fields = new Fields(context.shape, context.limits)
  let equals = -1
  for (let start = marked ? UTF8_MARK.length : 0, end; start < text.length; start = end + 1) {
    end = find(text, '&', start)
    if (end === start) continue
    if (equals < start) equals = find(text, '=', start)
    const name = text.slice(start, Math.min(equals, end))
    const value = equals < end ? text.slice(equals + 1, end) : ''
    fields.add(unescape(name, name), unescape(value, name))
  }
  return bindForm(fields.root, context.shape, context.limits)
}

function find(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from)
  return index < 0 ? text.length : index
}

function unescaper(context: ReadContext, charset: string, ascii: boolean) {
  const decode = decoderFor(context, charset)
  const unicode = isUtf8Charset(charset)
  return (piece: string, field: string): string => {
    if (ascii || !BEYOND_ASCII.test(piece)) {
      if (!piece.includes('%')) return piece
      try {
        if (unicode) return decodeURIComponent(piece)
      } catch {
        // The slower way below finds the cause.
      }
    }
    const place = () => `The field ${quote(field)}`
    if (STRAY_PERCENT.test(piece)) {
      throw connegError(
        'FST_CONNEG_MALFORMED_BODY',
        `${place()} has a "%" without two hexadecimal digits after it. Write a percent sign as %25.`,
      )
    }
    const raw = piece.replace(ESCAPE, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)))
    return decode(Buffer.from(raw, 'latin1'), place)
  }
}
