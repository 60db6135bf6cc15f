import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { detectCharset, isUtf8Charset } from '@fastify-conneg/model/internal/media'

export const DECLARED_ENCODING = /^<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']/
const QUESTION_MARK = 0x3f

/** Returns `'8'`, `'16'` or `'32'` for the name of a Unicode charset. The byte-order mark decides the byte order. */
const unicodeWidthOf = (charset: string) =>
  /^utf-?(8|16|32)/i.exec(charset)?.[1] ?? (/^(?:iso-10646-)?ucs-?2$/i.test(charset) ? '16' : undefined)

const declaredCharset = (bytes: Buffer) =>
  bytes[1] === QUESTION_MARK ? DECLARED_ENCODING.exec(bytes.toString('latin1', 0, 200))?.[1] : undefined

/** Whether the bytes are valid UTF-8 without a byte-order mark, and `decodeXml` would also decode them as UTF-8. */
export function isUtf8WithoutBom(bytes: Buffer, { parameters }: ReadContext): boolean {
  const charset = parameters.charset || (declaredCharset(bytes) ?? 'utf-8')
  return !detectCharset(bytes) && isUtf8Charset(charset) && isUtf8(bytes)
}

/**
 * Decodes an XML body. The charset comes from the byte-order mark, the `charset` parameter or the XML declaration, in
 * that order. The default is UTF-8 (RFC 7303 §3.2).
 */
export function decodeXml(bytes: Buffer, context: ReadContext): string {
  if (context.parameters.charset) return context.text()
  const marked = detectCharset(bytes)
  const text = marked && context.text()
  const declared = text ? DECLARED_ENCODING.exec(text)?.[1] : declaredCharset(bytes)
  // The declaration must agree with the byte-order mark. Without a mark, it was readable as ASCII, so it must not
  // name UTF-16 or UTF-32. Both contradictions are fatal errors (XML 1.0 §4.3.3).
  const contradicted =
    declared !== undefined &&
    (marked
      ? unicodeWidthOf(marked) !== unicodeWidthOf(declared)
      : ['16', '32'].includes(unicodeWidthOf(declared) ?? ''))
  if (!contradicted) return text ?? context.text(declared)
  throw connegError(
    'FST_CONNEG_INVALID_ENCODING',
    `The XML declaration at line 1, column 1 says ${declared}, but the bytes are ${marked ? marked.toUpperCase() : `not ${declared}`}. ` +
      'Correct the declaration, or name the real charset in Content-Type.',
    { extensions: { line: 1, column: 1 } },
  )
}
