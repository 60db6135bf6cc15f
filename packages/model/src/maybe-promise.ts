/** A result that is a promise only if something had to be waited for. */
export type MaybePromise<T> = T | Promise<T>

/** Calls `next` with the result: synchronously, unless `result` is a promise. */
export function andThen<T, R>(result: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return result instanceof Promise ? result.then(next) : next(result)
}

/** Returns the result of `start`. If `start` throws or rejects, returns the result of `recover`. */
export function orElse<T>(
  start: () => MaybePromise<T>,
  recover: (error: unknown) => MaybePromise<T>,
): MaybePromise<T> {
  try {
    const result = start()
    return result instanceof Promise ? result.catch(recover) : result
  } catch (error) {
    return recover(error)
  }
}

/** Calls the function for one item after another, and returns the first result that is not `undefined`. */
export function firstDefined<T, R>(
  items: Iterator<T>,
  getResult: (item: T) => MaybePromise<R | undefined>,
): MaybePromise<R | undefined> {
  for (let next = items.next(); !next.done; next = items.next()) {
    const result = getResult(next.value)
    if (result instanceof Promise)
      return result.then((resolved) => (resolved === undefined ? firstDefined(items, getResult) : resolved))
    if (result !== undefined) return result
  }
  return undefined
}

/** Converts a thenable, such as a query builder, to a real promise. Any other value is returned unchanged. */
export function toMaybePromise(result: unknown): MaybePromise<unknown> {
  const isThenable = typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
  return isThenable ? Promise.resolve(result) : result
}
