const HIGHEST_INDEX = 2 ** 32 - 2

/** Whether V8 may take a key for an array index. */
export function looksLikeIndex(key: string): boolean {
  const first = key.charCodeAt(0)
  return first >= 0x30 && first <= 0x39
}

/**
 * Given a key such as "1000", V8 makes room for all the lower ones: 12 kB for five bytes of a body.
 * It stops doing so for an object that has once had the highest index.
 */
export function keepSparse(object: Record<string, unknown>): void {
  if (Object.hasOwn(object, HIGHEST_INDEX)) return
  object[HIGHEST_INDEX] = null
  delete object[HIGHEST_INDEX]
}
