import { metadataReader } from './zod-module.js'

const MAX_OBJECTS = 100_000
/** The members in which schema libraries keep a function that returns a nested schema. */
const LAZY_MEMBERS = ['getter', 'shape']

/**
 * Searches a library's schema for the keywords that hide a property. It is used if the schema cannot be converted to
 * JSON Schema. Returns the keywords found, or `undefined` if the library's metadata cannot be read.
 */
export function findHidingKeywords(root: object): Set<'writeOnly' | 'x-projections'> | undefined {
  const metadataOf = '_zod' in root ? metadataReader(root) : () => undefined
  if (!metadataOf) return undefined
  const found = new Set<'writeOnly' | 'x-projections'>()
  const objects = new Set<unknown>([root])
  for (const object of objects) {
    if (objects.size > MAX_OBJECTS) break
    for (const [key, value] of entriesOf(object as object, metadataOf)) {
      if (key === 'writeOnly' && value === true) found.add(key)
      else if (key === 'x-projections' && (typeof value === 'string' || Array.isArray(value))) found.add(key)
      const inner =
        typeof value === 'function' && LAZY_MEMBERS.includes(key as string)
          ? ignoringErrors(value as () => unknown)
          : value
      if (typeof inner === 'object' ? inner !== null : typeof inner === 'function' && '~standard' in inner)
        objects.add(inner)
    }
  }
  return found
}

function entriesOf(object: object, metadataOf: (schema: object) => unknown): Iterable<[unknown, unknown]> {
  if (object instanceof Map || object instanceof Set) return object.entries()
  if ('_zod' in object)
    return Object.entries({
      definition: (object._zod as { def?: unknown }).def,
      metadata: metadataOf(object),
    })
  return Object.keys(object).map((key) => [key, ignoringErrors(() => Reflect.get(object, key))])
}

/** A getter or a lazy schema may throw if it is called without an input. */
function ignoringErrors(get: () => unknown): unknown {
  try {
    return get()
  } catch {
    return undefined
  }
}
