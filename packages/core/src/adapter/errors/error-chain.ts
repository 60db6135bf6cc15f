import type { FastifyRequest } from 'fastify'
import type { Route } from '../../plan/route.js'
import { isAppErrorHandler } from '../fastify-heuristics.js'

/**
 * Tracks an error's position in Fastify's chain: the `onError` hooks, each error handler, the default handler, the
 * default body, and the last resort. Fastify advances one step for each error that is sent, and for each body that
 * fails.
 *
 * If the number of handlers is uncertain, the lower number is used. An error then becomes a problem one step early.
 * With too high a number, the error would reach the default body, which reveals its message.
 */
export class ErrorChain {
  /** How many error handlers are left, including the suite's. At 0, Fastify has reached the default handler. */
  #handlersLeft: number
  /** The error that Fastify passes to the handlers. */
  #error: unknown
  /** How many bodies that Fastify received before the first error may still fail. */
  #earlierBodies: number
  /** How many bodies that Fastify received in answer to an error may still fail. */
  #errorBodies = 0
  #hooks: 'run' | 'over' | 'unknown'

  constructor(route: Route, request: FastifyRequest, error: unknown, earlierBodies: number) {
    // A request without a route uses its scope's handlers. Only the nearest of them is known for certain.
    const { count, startsWithSuite } = request.is404
      ? { count: Number(isAppErrorHandler(request.server.errorHandler)), startsWithSuite: false }
      : route.errorHandlers
    this.#handlersLeft = count
    this.#hooks = startsWithSuite ? 'run' : 'unknown'
    this.#error = error
    this.#earlierBodies = earlierBodies
  }

  /**
   * Whether the `onError` hooks are running. That is known only if the suite's error handler is the first after them.
   */
  get isRunningHooks(): boolean | undefined {
    return this.#hooks === 'unknown' ? undefined : this.#hooks === 'run'
  }

  /** Whether an error that is sent now would get the default body or the last resort. */
  get isAtEnd(): boolean {
    return this.#handlersLeft <= 0
  }

  recordHooksFinished(): void {
    this.#hooks = 'over'
  }

  /** Records that Fastify has received an error, which it passes to the next handler. */
  recordError(error: unknown): void {
    this.#handlersLeft--
    this.#error = error
  }

  recordBody(): void {
    this.#errorBodies++
  }

  /** Records that Fastify's `send` has thrown for a body. Fastify does not advance until that error is sent. */
  recordBodyRefused(): void {
    this.#errorBodies = Math.max(this.#errorBodies - 1, 0)
  }

  /**
   * Records a call of `send`, and returns true if it came from the default handler. A call that follows a body counts
   * as a step, although it may only be a second response.
   */
  recordSend(payload: unknown, status: number): boolean {
    const isSame = payload === this.#error
    const followsAnswer = this.#errorBodies > 0
    if (followsAnswer || (this.#earlierBodies > 0 && !isSame)) {
      if (followsAnswer) this.#errorBodies--
      else this.#earlierBodies--
      this.recordError(payload)
    }
    // The default handler sets an error's status, and sends what was thrown.
    const isThrown = (followsAnswer || isSame) && payload !== undefined && status >= 400
    return this.isAtEnd && (payload instanceof Error || isThrown)
  }
}
