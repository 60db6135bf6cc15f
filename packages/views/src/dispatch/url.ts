// Matches characters that RFC 3986 does not allow, and a "%" that does not start an escape.
const UNSAFE = /[^\w!#$%&'()*+,./:;=?@[\]~-]+|%(?![\da-f]{2})/gi

/** Percent-encodes the characters that a URL may not contain, including line breaks. Keeps existing escapes. */
export function encodeUrl(url: string): string {
  // Converting to a buffer and back replaces lone surrogates, which would make `encodeURIComponent` throw.
  return url.replace(UNSAFE, (text) => encodeURIComponent(Buffer.from(text).toString()))
}

/** Returns the `name=value` pairs of a URL's query, without decoding them. */
export function queryPairs(url: string): string[] {
  const start = url.indexOf('?')
  return start < 0
    ? []
    : url
        .slice(start + 1)
        .split('&')
        .filter(Boolean)
}
