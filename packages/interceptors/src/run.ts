import {
  Directive,
  directiveFor,
  onResponseClosed,
  type Exchange,
  type ResponseState,
} from '@fastify-conneg/core/internal'
import {
  andThen,
  connegError,
  toError,
  toMaybePromise,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'
import { watchDeferredSends } from './deferred-sends.js'
import type { Interceptor } from './interceptor.js'

/** Runs the `before`, `after` and `completed` functions of the interceptors for one request. */
export class InterceptorRun {
  /** The number of interceptors whose `before` has let the request continue. */
  #passed = 0
  #waiting = false
  #ended: { error: Error | undefined } | undefined
  #completed = false
  #bodyError: Error | undefined
  readonly #exchange: Exchange
  readonly #reply: FastifyReply
  readonly #sendingReplies: ReadonlySet<unknown>

  constructor(
    private readonly interceptors: readonly Interceptor[],
    private readonly state: ResponseState,
    deferredSendMethods: readonly string[],
  ) {
    this.#exchange = state.adapter.exchange
    this.#reply = state.adapter.reply
    this.#sendingReplies = watchDeferredSends(this.#reply, deferredSendMethods)
    if (interceptors.some(({ after }) => after))
      state.setAfter((value, reply) => this.#after(value, reply, interceptors.length - 1))
    if (interceptors.some(({ completed }) => completed)) this.#watchForEnd()
  }

  /** Runs each `before` in order. `done` is not called if one of them replies, or if the client disconnects. */
  before(done: (error?: Error) => void): void {
    const { interceptors } = this
    const fail = (error: unknown) =>
      done((error as Error | undefined) ?? new Error('An interceptor failed without an error.'))
    while (!this.#ended) {
      const interceptor = interceptors[this.#passed]
      if (!interceptor) return done()
      let result: unknown
      try {
        result = interceptor.before?.(this.#exchange.request, this.#reply)
      } catch (error) {
        return fail(error || undefined)
      }
      if (this.#isPending(result)) return this.#await(result, done, fail)
      if (!this.#handleBeforeResult(result, fail)) return
    }
    void this.#complete()
  }

  #await(pending: PromiseLike<unknown>, done: (error?: Error) => void, fail: (error: unknown) => void): void {
    this.#waiting = true
    const resume = (next: () => void) => {
      this.#waiting = false
      next()
      if (this.#ended) void this.#complete()
    }
    pending.then(
      (result) => resume(() => this.#handleBeforeResult(result, fail) && this.before(done)),
      (error: unknown) => resume(() => fail(error || undefined)),
    )
  }

  /**
   * Handles the result of a `before`, and returns whether the request continues. A redirect, forward, view or error is
   * sent.
   */
  #handleBeforeResult(result: unknown, fail: (error: unknown) => void): boolean {
    if (this.state.attempt !== undefined || this.#reply.sent || this.#sendingReplies.has(this.#reply))
      return false
    if (result instanceof Error) return (fail(result), false)
    const directive = result instanceof Directive ? result : directiveFor(result, this.state)
    if (!directive) {
      this.#passed++
      return true
    }
    try {
      this.#reply.send(directive)
    } catch (error) {
      // `send` can throw, for example for an invalid header. After an async `before`, no caller would catch the error.
      fail(error)
    }
    return false
  }

  /** Whether a result must be awaited. A reply is a thenable too, but it settles only when the response has ended. */
  #isPending(result: unknown): result is PromiseLike<unknown> {
    return (
      result !== this.#reply &&
      typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
    )
  }

  #after(value: unknown, reply: FastifyReply, index: number): MaybePromise<unknown> {
    const interceptor = this.interceptors[index]
    if (!interceptor || value instanceof Error || reply.sent) return value
    const seen = value instanceof Directive ? value.data : value
    const result = interceptor.after?.(seen, this.#exchange.request, reply)
    return andThen(result === reply ? undefined : toMaybePromise(result), (given) =>
      // The interceptor has called a method that sends later. Wait, so that its response replaces the value.
      this.#sendingReplies.has(reply)
        ? toMaybePromise(reply)
        : this.#after(replaceValue(value, this.state.classifyAndTrack(given).value), reply, index - 1),
    )
  }

  #watchForEnd(): void {
    const exchange = this.#exchange
    const { raw } = this.#reply
    const end = (isComplete: boolean) => {
      this.#ended ??= {
        error: exchange.failure
          ? asError(exchange.failure.error)
          : (this.#bodyError ?? (isComplete ? undefined : causeOfEarlyClose(raw))),
      }
      this.state.setAfter(undefined)
      if (!this.#waiting) void this.#complete()
    }
    // A body that fails after its first byte reaches no error hook.
    raw.once('pipe', (body) => body.once('error', (error) => (this.#bodyError = asError(error))))
    // An HTTP/2 response emits 'finish' even when its stream is reset.
    raw.once('finish', () => end(raw.writableEnded || !('stream' in raw)))
    onResponseClosed(this.#reply, () => end(false))
  }

  async #complete(): Promise<void> {
    if (this.#completed) return
    this.#completed = true
    const reply = this.#reply
    for (const interceptor of this.interceptors.slice(0, this.#passed).reverse()) {
      try {
        const result = interceptor.completed?.(this.#exchange.request, reply, this.#ended?.error)
        if (this.#isPending(result)) await result
      } catch (error) {
        reply.log.error(
          { err: error },
          `"completed" failed in the interceptor ${interceptor.name ?? '(unnamed)'}`,
        )
      }
    }
  }
}

/** A thrown string or other primitive becomes an `Error`. An object is passed on as it was thrown. */
function asError(thrown: unknown): Error {
  return typeof thrown === 'object' && thrown !== null ? (thrown as Error) : toError(thrown)
}

/** A view keeps its name and locals when an interceptor replaces its data. */
function replaceValue(current: unknown, result: unknown): unknown {
  if (result === undefined) return current
  if (!(current instanceof Directive) || result instanceof Directive || result instanceof Error) return result
  return current.data !== undefined && current.withData ? current.withData(result) : current
}

/** Returns the reason why a response was closed before it was complete. */
function causeOfEarlyClose({ errored, socket }: FastifyReply['raw']): Error {
  // When a client leaves, newer Node versions destroy its queued pipelined responses with an error of their own.
  const isReset = socket === null && errored && 'code' in errored && errored.code === 'ECONNRESET'
  // Otherwise `errored` means that the server has destroyed the response, as `handlerTimeout` does.
  if (errored && !isReset) return errored
  return connegError(
    'FST_CONNEG_CLIENT_CLOSED',
    'The client closed the connection before the response was complete.',
  )
}
