import type { FastifyRequest } from 'fastify'
import type { Route } from '../plan/route.js'
import { isAppErrorHandler } from './looks.js'

/**
 * Records how far an error has come in Fastify's chain: the `onError` hooks, each error handler, the default handler, its
 * default body, and a last resort. Fastify takes a step for each error that is sent, and for each body that fails.
 *
 * Where the number of handlers is in doubt, the lower one counts. An error then becomes a problem a step early. With too high
 * a number, it would reach the default body, which shows its message.
 */
export class ErrorChain {
  /** The error handlers, the suite's included, that Fastify has not gone past. At 0 it has come to the default one. */
  #handlers: number
  /** The error that Fastify gives to the handlers. */
  #error: unknown
  /** How many bodies Fastify has that may yet fail: from before the first error, and in answer to an error. */
  #earlierBodies: number
  #answers = 0
  #hooks: 'run' | 'over' | 'unknown'

  constructor(route: Route, request: FastifyRequest, error: unknown, earlierBodies: number) {
    // A request without a route has the handlers of its scope, of which only the nearest is certain.
    const { count, hasOwn } = request.is404
      ? { count: Number(isAppErrorHandler(request.server.errorHandler)), hasOwn: false }
      : route.errorHandlers
    this.#handlers = count
    this.#hooks = hasOwn ? 'run' : 'unknown'
    this.#error = error
    this.#earlierBodies = earlierBodies
  }

  /** Whether the `onError` hooks are running. That is known only where the suite's error handler comes right after them. */
  get runsHooks(): boolean | undefined {
    return this.#hooks === 'unknown' ? undefined : this.#hooks === 'run'
  }

  /** Whether an error that is sent now would get the default body or the last resort. */
  get isAtEnd(): boolean {
    return this.#handlers <= 0
  }

  noteHooksAreOver(): void {
    this.#hooks = 'over'
  }

  /** Fastify is given an error, which it takes to the next handler. */
  noteError(error: unknown): void {
    this.#handlers--
    this.#error = error
  }

  noteBody(): void {
    this.#answers++
  }

  /** Fastify has thrown at once for the body. It takes no step until that error is sent. */
  noteBodyRefused(): void {
    this.#answers = Math.max(this.#answers - 1, 0)
  }

  /**
   * Takes note of a call of `send`. Gives true if the default handler has made it.
   * A call that follows a body counts as a step, although it may be only a second response.
   */
  noteSend(payload: unknown, status: number): boolean {
    const isSame = payload === this.#error
    const followsAnswer = this.#answers > 0
    if (followsAnswer || (this.#earlierBodies > 0 && !isSame)) {
      if (followsAnswer) this.#answers--
      else this.#earlierBodies--
      this.noteError(payload)
    }
    // The default handler sets an error's status, and sends what was thrown.
    const isThrown = (followsAnswer || isSame) && payload !== undefined && status >= 400
    return this.isAtEnd && (payload instanceof Error || isThrown)
  }
}
