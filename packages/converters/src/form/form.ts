import { isAscii } from 'node:buffer'
import type { Converter, ReadContext } from '@fastify-conneg/model'
import { checkOptions, connegError, quote } from '@fastify-conneg/model/internal/basics'
import { decodeText, detectCharset, isUtf8Charset } from '@fastify-conneg/model/internal/media'
import { budgetOf } from '@fastify-conneg/model/internal/reading'
import { conventionsFor, tableOptionRules, type TableOptions } from '@fastify-conneg/tables/internal'
import { bindForm } from './bind.js'
import { decoderFor, type Decode } from './charset.js'
import { FieldTree, type FieldGroup } from './fields.js'
import { writeForm } from './writer.js'

export interface FormOptions {
  /** A language tag such as `'de'`. Numbers and dates are read in the formats of this locale. */
  locale?: TableOptions['locale']
}

/**
 * Reads and writes `application/x-www-form-urlencoded`, with nested names and the schema's types.
 *
 * @example
 * app.post('/movies', { consumes: ['json', 'form'], schema: { body: Movie } }, handler)
 */
export function form(options: FormOptions = {}): Converter {
  checkOptions(options, { locale: tableOptionRules.locale }, 'form')
  return {
    name: 'form',
    mediaTypes: ['application/x-www-form-urlencoded'],
    explicit: true,
    read: (bytes, context) =>
      bindForm(
        parseFields(bytes, context),
        context,
        budgetOf(context, bytes.length),
        conventionsFor(options, context),
      ),
    write: writeForm,
  }
}

const [PLUS, SPACE] = [0x2b, 0x20]
const LINE_BREAKS = new Set<unknown>('\r\n')
const WHITESPACE = new Set<unknown>('\r\n\t ')
const NAMED_CHARSET = /(?:^|&)_charset_=([^&\r\n]+)/
const STRAY_PERCENT = /%(?![\da-f]{2})/i
const ESCAPE = /%[\da-f]{2}/gi
const NON_ASCII = /[\x80-\xFF]/

function parseFields(sent: Buffer, context: ReadContext): FieldGroup {
  const hasByteOrderMark = detectCharset(sent) !== undefined
  const bytes = hasByteOrderMark ? Buffer.from(decodeText(sent, undefined)) : sent
  // Each character represents one byte until a name or value is decoded.
  const text = plusToSpace(bytes).toString('latin1')
  const charset = hasByteOrderMark
    ? 'utf-8'
    : context.parameters.charset || NAMED_CHARSET.exec(text)?.[1] || 'utf-8'
  const unescape = createUnescaper(
    decoderFor(context, charset, () => unescapeBytes(text)),
    charset,
    isAscii(bytes),
  )
  const fields = new FieldTree(context.shape, context.limits)
  const hasLines = text.includes('\n') || text.includes('\r')
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = indexOrEnd(text, '&', start)
    const pair = hasLines ? trimLineBreaks(text.slice(start, end)) : text.slice(start, end)
    if (pair === '') continue
    const equals = indexOrEnd(pair, '=', 0)
    const name = pair.slice(0, equals)
    fields.add(unescape(name, name), unescape(pair.slice(equals + 1), name))
  }
  return fields.root
}

/**
 * Removes the line breaks around a field, and the indentation next to them. A form escapes its own line breaks, so an
 * unescaped one comes from the file in which the body was saved.
 */
function trimLineBreaks(pair: string): string {
  let [start, end] = [0, pair.length]
  for (let at = end - 1; WHITESPACE.has(pair[at]); at--) if (LINE_BREAKS.has(pair[at])) end = at
  while (WHITESPACE.has(pair[start])) start++
  return pair.slice(/[\r\n]/.test(pair.slice(0, start)) ? start : 0, end)
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from)
  return index < 0 ? text.length : index
}

function unescapeBytes(text: string): Buffer {
  return Buffer.from(
    text.replace(ESCAPE, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16))),
    'latin1',
  )
}

function createUnescaper(decode: Decode, charset: string, ascii: boolean) {
  const unicode = isUtf8Charset(charset)
  return (encoded: string, field: string): string => {
    if (ascii || !NON_ASCII.test(encoded)) {
      if (!encoded.includes('%')) return encoded
      try {
        if (unicode) return decodeURIComponent(encoded)
      } catch {
        // The slower code below decodes the text, or reports why it is invalid.
      }
    }
    const place = () => `The field ${quote(field)}`
    if (STRAY_PERCENT.test(encoded)) {
      throw connegError(
        'FST_CONNEG_MALFORMED_BODY',
        `${place()} has a "%" without two hexadecimal digits after it. Write a percent sign as %25.`,
      )
    }
    return decode(unescapeBytes(encoded), place)
  }
}

/**
 * Replaces each `+` with a space. It works on bytes, because `replaceAll` keeps a substring in memory for each match.
 */
function plusToSpace(bytes: Buffer): Buffer {
  const first = bytes.indexOf(PLUS)
  if (first < 0) return bytes
  const copy = Buffer.from(bytes)
  for (let index = first; index < copy.length; index++) if (copy[index] === PLUS) copy[index] = SPACE
  return copy
}
