import { setImmediate } from 'node:timers/promises'
import type { Later } from './later.js'

/** A place at which work can be interrupted. It is a promise if the work has to wait there. */
export type Pause = Promise<unknown> | undefined

/** Work that may take long. It yields every few milliseconds. */
export type Steps<Result> = Generator<Pause, Result, void>

const TURN_MS = 10

export function isPause(value: unknown): value is Pause {
  return value === undefined || value instanceof Promise
}

/** Does all the work now. It must not wait for anything. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}

/** Lets other requests in while it works. Short work is done at once, without a promise. */
export function runInTurns<Result>(steps: Steps<Result>): Later<Result> {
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

/** A step that gives a result which may be a promise. */
export function* resultOf<Result>(result: Later<Result>): Steps<Result> {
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

/** Does work that cannot be interrupted. If that was long, other requests get in before the result is given. */
export function thenPause<Result>(work: () => Result): Later<Result> {
  const end = performance.now() + TURN_MS
  const result = work()
  return performance.now() < end ? result : setImmediate(result)
}
