/**
 * Caches a function's result for each object. This matters for a schema such as GML, where hundreds of types inherit
 * one content model that names hundreds of elements.
 */
export function memoize<Key extends object, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  const results = new WeakMap<Key, Result>()
  return (key) => {
    if (!results.has(key)) results.set(key, compute(key))
    return results.get(key)!
  }
}
