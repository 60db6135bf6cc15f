/** A result that is a promise only if something had to be waited for. */
export type Later<T> = T | Promise<T>

/** Calls `next` with the result: synchronously, unless `result` is a promise. */
export function andThen<T, R>(result: Later<T>, next: (value: T) => Later<R>): Later<R> {
  return result instanceof Promise ? result.then(next) : next(result)
}

/** Returns the result of `start`. If `start` throws or rejects, returns the result of `recover`. */
export function orElse<T>(start: () => Later<T>, recover: (error: unknown) => Later<T>): Later<T> {
  try {
    const result = start()
    return result instanceof Promise ? result.catch(recover) : result
  } catch (error) {
    return recover(error)
  }
}

/** Calls the function for one item after another, and returns the first result that is not `undefined`. */
export function firstAnswer<T, R>(
  items: Iterator<T>,
  ask: (item: T) => Later<R | undefined>,
): Later<R | undefined> {
  for (let next = items.next(); !next.done; next = items.next()) {
    const answer = ask(next.value)
    if (answer instanceof Promise)
      return answer.then((late) => (late === undefined ? firstAnswer(items, ask) : late))
    if (answer !== undefined) return answer
  }
  return undefined
}

/** Converts a thenable, such as a query builder, to a real promise. Any other value is returned unchanged. */
export function asLater(result: unknown): Later<unknown> {
  const isThenable = typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
  return isThenable ? Promise.resolve(result) : result
}
