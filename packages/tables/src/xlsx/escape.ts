// ECMA-376 Part 1, §22.9.2.19: `_x000D_` stands for a character that XML cannot hold, or would change.
const ESCAPED = /_x([\da-f]{4})_/gi
// eslint-disable-next-line no-control-regex
const SPECIAL = /[&<>"\0-\x08\x0B-\x1F\uFFFE\uFFFF\p{Surrogate}]|_(?=[xX][\da-fA-F]{4})/gu
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }

/** Escapes text for use as element content or as an attribute value. */
export function escapeText(text: string): string {
  return text.replace(
    SPECIAL,
    (special) =>
      ENTITIES[special] ?? `_x${special.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  )
}

export function unescapeText(text: string): string {
  return text.includes('_x')
    ? text.replace(ESCAPED, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    : text
}
