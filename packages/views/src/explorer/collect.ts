const PATIENCE_MS = 2000

/** Takes items until the source ends, `fits` refuses one, or time is up. The source may be endless, or have gone quiet. */
export async function takeWhile<T>(
  source: AsyncIterator<T>,
  fits: (item: T, index: number) => boolean,
): Promise<{ items: T[]; whole: boolean }> {
  const items: T[] = []
  let timer: NodeJS.Timeout | undefined
  const timeUp = new Promise<undefined>(
    (resolve) => (timer = setTimeout(() => resolve(undefined), PATIENCE_MS)),
  )
  try {
    for (;;) {
      // The race also takes the rejection of a `next()` that is left behind.
      const result = await Promise.race([timeUp, source.next()])
      if (!result || result.done) return { items, whole: result !== undefined }
      if (!fits(result.value, items.length)) return { items, whole: false }
      items.push(result.value)
    }
  } finally {
    clearTimeout(timer)
  }
}
