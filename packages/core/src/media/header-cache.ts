const MAX_ENTRIES = 256
const MAX_KEY_LENGTH = 512

/** Remembers the results of a function of a header's text, in bounded memory whatever clients send. */
export function cacheByHeader<T>(compute: (header: string) => T): (header: string) => T {
  const results = new Map<string, T>()
  return (header) => {
    let result = results.get(header)
    if (result === undefined) {
      result = compute(header)
      if (header.length > MAX_KEY_LENGTH) return result
      // Real clients send a handful of values, so starting afresh is cheaper than tracking their use.
      if (results.size >= MAX_ENTRIES) results.clear()
      results.set(header, result)
    }
    return result
  }
}
