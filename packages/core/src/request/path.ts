const ORIGIN = /^https?:\/\/[^/?#]*/i

/** The still encoded path of a request target, which may be in absolute form (RFC 9112 §3.2.2). */
export function pathOf(url: string): string {
  const target = url.startsWith('/') ? url : url.replace(ORIGIN, '')
  const end = target.search(/[?#]/)
  return (end < 0 ? target : target.slice(0, end)) || '/'
}

/** A part of a path without its escapes, or as it is if they are malformed. */
export function decodeIfValid(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
