import { Directive, type Exchange } from '@fastify-conneg/core/internal'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Interceptor } from './interceptor.js'

/** One request's way through its interceptors. */
export class Run {
  /** How many `before`s have passed. */
  #passed = 0
  #waiting = false
  #ended: { error: Error | undefined } | undefined
  #completed = false

  constructor(
    private readonly interceptors: readonly Interceptor[],
    private readonly exchange: Exchange,
    private readonly reply: FastifyReply,
  ) {
    if (interceptors.some((interceptor) => interceptor.completed)) this.#watchForEnd()
  }

  /** Runs each `before` in turn. `done` is not called once one of them has replied, or the client has left. */
  before(done: (error?: Error) => void): void {
    const { interceptors, exchange, reply } = this
    const fail = (error: unknown) =>
      done((error as Error | undefined) ?? new Error('An interceptor failed without an error.'))
    while (!this.#ended) {
      const interceptor = interceptors[this.#passed]
      if (!interceptor) return done()
      let result: unknown
      try {
        result = interceptor.before?.(exchange.request, reply)
      } catch (error) {
        return fail(error || undefined)
      }
      if (this.#isPending(result)) return this.#await(result, done, fail)
      if (!this.#pass()) return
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
      () => resume(() => this.#pass() && this.before(done)),
      (error: unknown) => resume(() => fail(error || undefined)),
    )
  }

  #pass(): boolean {
    const replied = this.exchange.sends > 0 || this.reply.sent
    if (!replied) this.#passed++
    return !replied
  }

  /** A reply is a thenable too, but one that settles only when the response has ended. */
  #isPending(result: unknown): result is PromiseLike<unknown> {
    return (
      result !== this.reply &&
      typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
    )
  }

  /** Has `after` run on the next thing that is sent. */
  startHandler(): void {
    if (!this.#ended && this.interceptors.some((interceptor) => interceptor.after))
      this.exchange.after = (value) => this.#after(value, this.interceptors.length - 1)
  }

  /** Fastify sends a thrown value that is no `Error` like any other, so `after` has to be told. */
  readonly handlerFailed = (): void => {
    this.exchange.after = undefined
  }

  #after(value: unknown, from: number): unknown {
    const { exchange, reply } = this
    let current = value
    for (let index = from; index >= 0 && !(current instanceof Error); index--) {
      const result = this.interceptors[index]!.after?.(
        current instanceof Directive ? current.data : current,
        exchange.request,
        reply,
      )
      if (this.#isPending(result))
        return Promise.resolve(result).then((late) => this.#after(replace(current, late), index - 1))
      if (result !== reply) current = replace(current, result)
    }
    return current
  }

  #watchForEnd(): void {
    const { exchange, reply } = this
    const { raw } = reply
    const end = (whole: boolean) => {
      const left = () =>
        connegError(
          'FST_CONNEG_CLIENT_CLOSED',
          'The client closed the connection before the response was complete.',
        )
      this.#ended ??= { error: (exchange.error as Error | undefined) ?? (whole ? undefined : left()) }
      exchange.after = undefined
      if (!this.#waiting) void this.#complete()
    }
    if (raw.destroyed || exchange.request.raw.socket.destroyed) return end(false)
    // A body that fails after its first byte reaches no error hook.
    raw.once('pipe', (body) => body.once('error', (error) => (exchange.error ??= error)))
    // An HTTP/2 response says 'finish' even when its stream is reset.
    raw.once('finish', () => end(raw.writableEnded || !('stream' in raw))).once('close', () => end(false))
  }

  async #complete(): Promise<void> {
    if (this.#completed) return
    this.#completed = true
    const { exchange, reply } = this
    for (const interceptor of this.interceptors.slice(0, this.#passed).reverse()) {
      try {
        const result = interceptor.completed?.(exchange.request, reply, this.#ended?.error)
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

/** A view keeps its name and locals when an interceptor replaces its data. */
function replace(current: unknown, result: unknown): unknown {
  if (result === undefined) return current
  if (!(current instanceof Directive) || result instanceof Directive || result instanceof Error) return result
  return current.data !== undefined && current.withData ? current.withData(result) : current
}
