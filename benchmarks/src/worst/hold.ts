import { setImmediate } from 'node:timers/promises'

/** Runs `work`. Returns its result, and the longest time for which it blocked the event loop, in milliseconds. */
export async function longestBlock<Result>(work: () => Promise<Result>): Promise<[Result, number]> {
  let [last, longest, isDone] = [performance.now(), 0, false]
  const watching = (async () => {
    while (!isDone) {
      await setImmediate()
      const now = performance.now()
      ;[last, longest] = [now, Math.max(longest, now - last)]
    }
  })()
  const result = await work().finally(() => (isDone = true))
  await watching
  return [result, longest]
}
