import { escapeForCharset, isUtf8Charset } from '@fastify-conneg/model/internal/media'
import { escapeNameCharacter } from '@fastify-conneg/model/internal/schema'

const ENTITIES: Record<string, string | undefined> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  // A parser would turn these into line feeds or spaces (XML 1.0 §2.11 and §3.3.3).
  '\r': '&#13;',
  '\n': '&#10;',
  '\t': '&#9;',
}

/** The characters that XML 1.0 forbids even as references, as the content of a character class for the `u` flag. */
export const FORBIDDEN_RANGES = '\\0-\\x08\\x0B\\x0C\\x0E-\\x1F\\uD800-\\uDFFF\\uFFFE\\uFFFF'

const replace = (character: string) => ENTITIES[character] ?? '\uFFFD'

function escaper(markup: string): (text: string) => string {
  // The test is faster without the `u` flag. It then matches every surrogate, and `special` skips the valid pairs.
  const mayNeedEscape = new RegExp(`[${markup}${FORBIDDEN_RANGES}]`)
  const special = new RegExp(`[${markup}${FORBIDDEN_RANGES}]`, 'gu')
  return (text) => (mayNeedEscape.test(text) ? text.replace(special, replace) : text)
}

export const escapeText = escaper('&<>\\r')
export const escapeAttribute = escaper('&<>"\\r\\n\\t')
const replaceForbidden = escaper('')

export function cdata(text: string): string {
  return `<![CDATA[${replaceForbidden(text).replaceAll(']]>', ']]]]><![CDATA[>').replaceAll('\r', ']]>&#13;<![CDATA[')}]]>`
}

const reference = (character: string) => `&#${character.codePointAt(0)};`
const XML_TOKENS = /(<!\[CDATA\[[^]*?\]\]>)|(<[^<>]*>)|[^<]+/g

/** Escapes each character that `charset` cannot encode. `xml` must come from one of this package's writers. */
export function escapeXmlForCharset(xml: string, charset: string): string {
  if (isUtf8Charset(charset)) return xml
  const escapePart = (text: string, escape: (character: string) => string) =>
    escapeForCharset(text, charset, escape)
  return xml.replace(XML_TOKENS, (piece, section?: string, tag?: string) => {
    if (section) return escapePart(piece, (character) => `]]>${reference(character)}<![CDATA[`)
    if (!tag) return escapePart(piece, reference)
    return tag.replace(/"[^"]*"|[^"]+/g, (part) =>
      escapePart(part, part.startsWith('"') ? reference : escapeNameCharacter),
    )
  })
}
