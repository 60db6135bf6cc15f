// All that RFC 3986 lets stand, and a "%" that begins an escape.
const UNSAFE = /[^\w!#$%&'()*+,./:;=?@[\]~-]+|%(?![\da-f]{2})/gi

/** Escapes what a URL may not hold, line breaks included, and leaves the escapes that it has. */
export function encodeUrl(url: string): string {
  // The trip through a buffer replaces lone surrogates, on which `encodeURIComponent` throws.
  return url.replace(UNSAFE, (text) => encodeURIComponent(Buffer.from(text).toString()))
}

/** The `name=value` pairs of a URL's query, as they are spelt. */
export function pairsOf(url: string): string[] {
  const start = url.indexOf('?')
  return start < 0
    ? []
    : url
        .slice(start + 1)
        .split('&')
        .filter(Boolean)
}
