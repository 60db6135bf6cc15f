const TIME_LIMIT_MS = 2000

/**
 * Collects items until the source ends, `fits` returns false, or the time limit is reached. The source may be endless
 * or idle.
 */
export async function takeWhile<T>(
  source: AsyncIterator<T>,
  fits: (item: T, index: number) => boolean,
): Promise<{ items: T[]; complete: boolean }> {
  const items: T[] = []
  let timer: NodeJS.Timeout | undefined
  const timeUp = new Promise<undefined>(
    (resolve) => (timer = setTimeout(() => resolve(undefined), TIME_LIMIT_MS)),
  )
  try {
    for (;;) {
      // `Promise.race` also handles a later rejection of a `next()` that lost the race.
      const result = await Promise.race([timeUp, source.next()])
      if (!result || result.done) return { items, complete: result !== undefined }
      if (!fits(result.value, items.length)) return { items, complete: false }
      items.push(result.value)
    }
  } finally {
    clearTimeout(timer)
  }
}
