import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError, isUtf8Charset, markedCharset } from '@fastify-conneg/model/internal'

export const ENCODING = /^<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']/
const QUESTION_MARK = 0x3f

/** The family of a Unicode charset's name: a byte-order mark settles the rest. */
const family = (charset: string) =>
  /^utf-?(8|16|32)/i.exec(charset)?.[1] ?? (/^(?:iso-10646-)?ucs-?2$/i.test(charset) ? '16' : undefined)

const declaredCharset = (bytes: Buffer) =>
  bytes[1] === QUESTION_MARK ? ENCODING.exec(bytes.toString('latin1', 0, 200))?.[1] : undefined

/** Whether `decodeXml` would just read the bytes as the UTF-8 that they are. */
export function isPlainUtf8(bytes: Buffer, { parameters }: ReadContext): boolean {
  const charset = parameters.charset || (declaredCharset(bytes) ?? 'utf-8')
  return !markedCharset(bytes) && isUtf8Charset(charset) && isUtf8(bytes)
}

/** Decodes an XML body: by its byte-order mark, its `charset` parameter, its declaration, or as UTF-8 (RFC 7303 §3.2). */
export function decodeXml(bytes: Buffer, context: ReadContext): string {
  if (context.parameters.charset) return context.text()
  const marked = markedCharset(bytes)
  const text = marked && context.text()
  const declared = text ? ENCODING.exec(text)?.[1] : declaredCharset(bytes)
  // A declaration that could be read as ASCII is not in UTF-16. Either contradiction is fatal (XML 1.0 §4.3.3).
  const contradicted =
    declared !== undefined &&
    (marked ? family(marked) !== family(declared) : ['16', '32'].includes(family(declared) ?? ''))
  if (!contradicted) return text ?? context.text(declared)
  throw connegError(
    'FST_CONNEG_INVALID_ENCODING',
    `The XML declaration at line 1, column 1 says ${declared}, but the bytes are ${marked ? marked.toUpperCase() : `not ${declared}`}. ` +
      'Correct the declaration, or name the real charset in Content-Type.',
    { extensions: { line: 1, column: 1 } },
  )
}
