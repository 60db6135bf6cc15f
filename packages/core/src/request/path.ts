const ORIGIN = /^https?:\/\/[^/?#]*/i

/** Returns the path of a request target without decoding it. The target may be in absolute form (RFC 9112 §3.2.2). */
export function pathOf(url: string): string {
  const target = url.startsWith('/') ? url : url.replace(ORIGIN, '')
  const end = target.search(/[?#]/)
  return (end < 0 ? target : target.slice(0, end)) || '/'
}

/** Decodes the percent escapes in a part of a path. Returns the text unchanged if they are malformed. */
export function decodeIfValid(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
