const MAX_ENTRIES = 256
const MAX_KEY_LENGTH = 512
const MISSES_BEFORE_RESET = 4096

/** Memoizes a function of a header value. The cache has a fixed maximum size, whatever clients send. */
export function cacheByHeader<T>(compute: (header: string) => T): (header: string) => T {
  const results = new Map<string, T>()
  let misses = 0
  let latest: { header: string; result: T } | undefined
  return (header) => {
    // Comparing two strings is faster than hashing one, and most requests have the same header as the previous one.
    if (latest?.header === header) return latest.result
    let result = results.get(header)
    if (result === undefined) {
      result = compute(header)
      if (header.length > MAX_KEY_LENGTH) return result
      if (results.size >= MAX_ENTRIES) {
        // Values that never repeat would keep evicting useful ones. A full cache is therefore cleared only after many
        // misses.
        if (++misses < MISSES_BEFORE_RESET) return result
        misses = 0
        results.clear()
      }
      results.set(header, result)
    }
    latest = { header, result }
    return result
  }
}
