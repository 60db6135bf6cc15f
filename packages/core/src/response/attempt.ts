import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import type { Outlet } from './outlet.js'
import { Source } from './source.js'

/**
 * Fastify stops running a request's hooks only when the response has ended. For JSON that happens at once, but the
 * suite may take longer. It therefore "holds" the reply: `reply.sent` is true although the response has not ended.
 *
 * The reply is held while the suite `waits` for the app's code, `streams` a body that it has created, or `fails` to
 * write a body.
 */
type State = 'free' | 'waits' | 'streams' | 'fails' | 'replaced'

interface Owner {
  onHold(): void
  /** Pauses an earlier body, so that it cannot end the response. Returns a function that resumes it. */
  holdBack(): (() => void) | undefined
}

/** One attempt to respond. It lasts from a call of `send` until Fastify has the body or the attempt has failed. */
export class Attempt {
  #state: State = 'free'
  #isDue: (() => boolean) | undefined = undefined
  #source: Source | undefined = undefined

  constructor(
    readonly outlet: Outlet,
    private readonly owner: Owner,
  ) {}

  /** The hold ends when `handlerTimeout` is due, because Fastify never times out a reply that counts as sent. */
  get holdsReply(): boolean {
    const state = this.#state
    if (state === 'free' || state === 'replaced' || this.#isDue?.()) return false
    // The hold must not block the error itself, or the error handlers that run after the `onError` hooks.
    return state !== 'fails' || (!this.outlet.isDeliveringError && this.outlet.runsErrorHooks())
  }

  get waits(): boolean {
    return this.#state === 'waits'
  }

  /** The state of the stream or rows that were sent. It is `undefined` once they have failed. */
  get source(): Source | undefined {
    return this.#state === 'fails' ? undefined : this.#source
  }

  /**
   * True if the status can no longer change, because Fastify alone would have sent the headers by now. That does not
   * apply to a stream with a success status.
   */
  get fixesStatus(): boolean {
    return !this.#source?.isSuccess && this.#state !== 'fails' && this.holdsReply
  }

  /** True if another attempt has replaced this one, or the app has ended the response itself. */
  get isOver(): boolean {
    return this.#state === 'replaced' || this.outlet.ended
  }

  drawFrom(value: unknown): void {
    this.#source = new Source(value, this.outlet)
  }

  replace(): void {
    this.#state = 'replaced'
  }

  /** Holds the reply until `pending` has settled. The returned promise never settles if the attempt is replaced. */
  wait<T>(pending: Promise<T>): Promise<T> {
    this.#hold('waits')
    this.#source?.keepUnread()
    const letGo = this.owner.holdBack()
    return new Promise((resolve) => {
      // Release in a later turn of the event loop. By then, a hook that called `send` has returned and Fastify has
      // stopped.
      const release = () => void setImmediate(() => this.#release() && (letGo?.(), resolve(pending)))
      pending.then(release, release)
    })
  }

  /** Holds the reply while Fastify pipes a stream to it. Piping starts after the app's `onSend` hooks. */
  holdWhilePiped(): void {
    const { raw } = this.outlet.reply
    this.owner.onHold()
    raw.once('pipe', (stream) => {
      const fail = () => raw.headersSent || this.#hold('fails')
      this.#hold('streams')
      stream.prependListener('error', fail).prependListener('close', fail)
    })
  }

  /**
   * Holds the reply while the `onError` hooks run for a body that could not be written. A waiting attempt holds it
   * already.
   */
  fail(): void {
    if (!this.waits) this.#hold('fails')
  }

  /**
   * Sets the status to 500 after the body could not be written. An error status that the stream's own code has set is
   * kept.
   */
  dropStatus(): void {
    // Set on the raw response: after `reply.code()`, an error handler's `reply.redirect()` would reuse this status.
    if (!this.isOver && !this.#source?.hasRefused) this.outlet.reply.raw.statusCode = 500
  }

  /**
   * Calls `proceed`. After a failure it first waits one turn of the event loop, so that a hook that called `send` has
   * returned and Fastify has stopped running hooks.
   */
  beforeErrorHandlers(goOn: () => void): void {
    if (this.#state !== 'fails') return goOn()
    this.#source = undefined
    this.#hold('waits')
    const letGo = this.owner.holdBack()
    setImmediate(() => (this.#hold('fails'), letGo?.(), goOn()))
  }

  /** Sets `Content-Type`, unless this attempt is over. */
  type(contentType: string): void {
    if (!this.isOver) this.outlet.reply.type(contentType)
  }

  /**
   * Creates the reply for code that runs as part of this attempt, such as an `after` interceptor or a view. That code
   * may still set the status and send, unlike the hook or handler that began the attempt.
   */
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

/** The default status of a redirect. Fastify's own default would be the status of the error that is being answered. */
function redirectStatus({ statusCode }: FastifyReply): number {
  return statusCode === 200 || statusCode >= 400 ? 302 : statusCode
}
