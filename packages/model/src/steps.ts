import { setImmediate } from 'node:timers/promises'
import type { MaybePromise } from './maybe-promise.js'

// Long work is written as a generator. It can then run without interruption, or in turns of the event loop so that
// other requests are not blocked.

/** A point at which work can be interrupted. It is a promise if the work has to wait there. */
export type Pause = Promise<unknown> | undefined

/** Work that may take long. It yields every few milliseconds. */
export type Steps<Result> = Generator<Pause, Result, void>

const TURN_MS = 10

export function isPause(value: unknown): value is Pause {
  return value === undefined || value instanceof Promise
}

/** Runs all the steps synchronously. They must not yield a promise. */
export function runSync<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}

/**
 * Runs the steps, and yields to the event loop every few milliseconds. Short work returns its result without a
 * promise.
 */
export function runInTurns<Result>(steps: Steps<Result>): MaybePromise<Result> {
  let step = steps.next()
  if (!step.done && !step.value) step = runOneTurn(steps)
  return step.done ? step.value : runLaterTurns(steps, step.value)
}

function runOneTurn<Result>(steps: Steps<Result>): IteratorResult<Pause, Result> {
  for (const end = performance.now() + TURN_MS; ;) {
    const step = steps.next()
    if (step.done || step.value || performance.now() >= end) return step
  }
}

async function runLaterTurns<Result>(steps: Steps<Result>, first: Pause): Promise<Result> {
  for (let pause = first; ;) {
    await pause
    await setImmediate()
    const step = runOneTurn(steps)
    if (step.done) return step.value
    pause = step.value
  }
}

/** The equivalent of `await` inside `Steps`. Use it with `yield*`. */
export function* awaitInSteps<Result>(result: MaybePromise<Result>): Steps<Result> {
  if (!(result instanceof Promise)) {
    yield
    return result
  }
  let outcome!: () => Result
  yield result.then(
    (value) => (outcome = () => value),
    (error: unknown) =>
      (outcome = () => {
        throw error
      }),
  )
  return outcome()
}

/** Runs work that cannot be interrupted. If it took long, yields to the event loop before it returns the result. */
export function runThenYield<Result>(work: () => Result): MaybePromise<Result> {
  const end = performance.now() + TURN_MS
  const result = work()
  return performance.now() < end ? result : setImmediate(result)
}
