import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import type { Outlet } from './outlet.js'
import { Source } from './source.js'

/**
 * Fastify stops a request's hooks only once its response has ended, which for JSON is at once. So while the suite
 * `waits` for code of the app's, `streams` a body of its own, or `fails` to write one, the reply has to count as sent.
 */
type State = 'free' | 'waits' | 'streams' | 'fails' | 'replaced'

interface Owner {
  onHold(): void
  /** Keeps an earlier body from ending the response, until the function that it gives is called. */
  holdBack(): (() => void) | undefined
}

/** One try at a response, from a call of `send` until Fastify has its body or it has failed. */
export class Attempt {
  #state: State = 'free'
  #isDue: (() => boolean) | undefined = undefined
  #source: Source | undefined = undefined

  constructor(
    readonly outlet: Outlet,
    private readonly owner: Owner,
  ) {}

  /** Fastify times out no reply that counts as sent, so the hold ends when `handlerTimeout` is due. */
  get holdsReply(): boolean {
    const state = this.#state
    if (state === 'free' || state === 'replaced' || this.#isDue?.()) return false
    // The error itself must get through, and so must what the error handlers send after the `onError` hooks.
    return state !== 'fails' || (!this.outlet.isDeliveringError && this.outlet.runsErrorHooks())
  }

  get waits(): boolean {
    return this.#state === 'waits'
  }

  /** The stream or rows that were sent, until they have failed. */
  get source(): Source | undefined {
    return this.#state === 'fails' ? undefined : this.#source
  }

  /** With Fastify alone the head would have gone out by now, except that of a stream. */
  get fixesStatus(): boolean {
    return !this.#source?.isSuccess && this.#state !== 'fails' && this.holdsReply
  }

  /** True if another attempt has taken its place, or the app has ended the response by itself. */
  get isOver(): boolean {
    return this.#state === 'replaced' || this.outlet.ended
  }

  drawFrom(value: unknown): void {
    this.#source = new Source(value, this.outlet)
  }

  replace(): void {
    this.#state = 'replaced'
  }

  /** Holds the reply until `pending` has settled. The promise that it gives stays open if the attempt is replaced. */
  wait<T>(pending: Promise<T>): Promise<T> {
    this.#hold('waits')
    this.#source?.keepUnread()
    const letGo = this.owner.holdBack()
    return new Promise((resolve) => {
      // In a later turn of the event loop, by which a hook that has sent has returned and been stopped.
      const release = () => void setImmediate(() => this.#release() && (letGo?.(), resolve(pending)))
      pending.then(release, release)
    })
  }

  /** Holds the reply from when Fastify pipes a stream to it, which is after the app's `onSend` hooks, until that fails. */
  holdWhilePiped(): void {
    const { raw } = this.outlet.reply
    this.owner.onHold()
    raw.once('pipe', (stream) => {
      const fail = () => raw.headersSent || this.#hold('fails')
      this.#hold('streams')
      stream.prependListener('error', fail).prependListener('close', fail)
    })
  }

  /** Holds the reply while the `onError` hooks learn that its body could not be made. A wait holds it anyway. */
  fail(): void {
    if (!this.waits) this.#hold('fails')
  }

  /** Drops the status that was meant for a body which could not be made. One that its source has refused with stays. */
  dropStatus(): void {
    // After `reply.code`, an error handler's `reply.redirect` would take this status for its own.
    if (!this.isOver && !this.#source?.hasRefused) this.outlet.reply.raw.statusCode = 500
  }

  /** After a failure, waits a turn of the event loop, by which a hook that has sent has returned and been stopped. */
  beforeErrorHandlers(goOn: () => void): void {
    if (this.#state !== 'fails') return goOn()
    this.#source = undefined
    this.#hold('waits')
    const letGo = this.owner.holdBack()
    setImmediate(() => (this.#hold('fails'), letGo?.(), goOn()))
  }

  /** Sets `Content-Type`, unless that is another attempt's by now. */
  type(contentType: string): void {
    if (!this.isOver) this.outlet.reply.type(contentType)
  }

  /** The reply for code that works on this attempt. Unlike the hook or handler that has sent, it may set the status and send. */
  lend(): FastifyReply {
    const { reply } = this.outlet
    const own = {
      send: (payload: unknown) => {
        if (this.waits) this.replace()
        return (reply.send(payload), lent)
      },
      code: (status: number) => (this.isOver ? lent : reply.code.call(lent, status)),
      status: (status: number) => lent.code(status),
      type: (contentType: string) => (this.type(contentType), lent),
      redirect: (url: string, code = redirectStatus(reply)) => reply.redirect.call(lent, url, code),
    }
    const lent: FastifyReply = new Proxy(reply, {
      get: (_, name): unknown =>
        name === 'sent' ? this.isOver : Reflect.get(Object.hasOwn(own, name) ? own : reply, name),
    })
    return lent
  }

  #hold(state: State): void {
    if (this.#state === 'replaced') return
    this.#state = state
    this.#isDue ??= this.outlet.timeout()
    this.owner.onHold()
  }

  #release(): boolean {
    if (this.#state !== 'replaced') this.#state = 'free'
    return this.#state === 'free'
  }
}

/** Fastify would redirect under the status of the error that is being answered. */
function redirectStatus({ statusCode }: FastifyReply): number {
  return statusCode === 200 || statusCode >= 400 ? 302 : statusCode
}
