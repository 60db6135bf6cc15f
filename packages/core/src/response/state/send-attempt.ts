import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import type { ReplyAdapter } from '../reply-adapter.js'
import { StreamState } from './stream-state.js'

/**
 * Fastify stops running a request's hooks only when the response has ended. For JSON that happens at once, but the
 * suite may take longer. It therefore "holds" the reply: `reply.sent` is true although the response has not ended.
 *
 * The reply is held while the suite `waits` for the app's code, `streams` a body that it has created, or `fails` to
 * write a body.
 */
type AttemptState = 'free' | 'waits' | 'streams' | 'fails' | 'replaced'

interface AttemptOwner {
  onHold(): void
  /** Pauses an earlier body, so that it cannot end the response. Returns a function that resumes it. */
  pauseEarlierBody(): (() => void) | undefined
}

/** One attempt to respond. It lasts from a call of `send` until Fastify has the body or the attempt has failed. */
export class SendAttempt {
  #state: AttemptState = 'free'
  #isTimeoutDue: (() => boolean) | undefined = undefined
  #stream: StreamState | undefined = undefined

  constructor(
    readonly adapter: ReplyAdapter,
    private readonly owner: AttemptOwner,
  ) {}

  /** The hold ends when `handlerTimeout` is due, because Fastify never times out a reply that counts as sent. */
  get holdsReply(): boolean {
    const state = this.#state
    if (state === 'free' || state === 'replaced' || this.#isTimeoutDue?.()) return false
    // The hold must not block the error itself, or the error handlers that run after the `onError` hooks.
    return state !== 'fails' || (!this.adapter.isDeliveringError && this.adapter.isRunningErrorHooks())
  }

  get isWaiting(): boolean {
    return this.#state === 'waits'
  }

  /** The state of the stream or rows that were sent. It is `undefined` once they have failed. */
  get stream(): StreamState | undefined {
    return this.#state === 'fails' ? undefined : this.#stream
  }

  /**
   * True if the status can no longer change, because Fastify alone would have sent the headers by now. That does not
   * apply to a stream with a success status.
   */
  get isStatusLocked(): boolean {
    return !this.#stream?.isSuccess && this.#state !== 'fails' && this.holdsReply
  }

  /** True if another attempt has replaced this one, or the app has ended the response itself. */
  get isOver(): boolean {
    return this.#state === 'replaced' || this.adapter.ended
  }

  trackStream(value: unknown): void {
    this.#stream = new StreamState(value, this.adapter)
  }

  replace(): void {
    this.#state = 'replaced'
  }

  /** Holds the reply until `pending` has settled. The returned promise never settles if the attempt is replaced. */
  wait<T>(pending: Promise<T>): Promise<T> {
    this.#hold('waits')
    this.#stream?.keepUnread()
    const resume = this.owner.pauseEarlierBody()
    return new Promise((resolve) => {
      // Release in a later turn of the event loop. By then, a hook that called `send` has returned and Fastify has
      // stopped.
      const release = () => void setImmediate(() => this.#release() && (resume?.(), resolve(pending)))
      pending.then(release, release)
    })
  }

  /** Holds the reply while Fastify pipes a stream to it. Piping starts after the app's `onSend` hooks. */
  holdWhilePiped(): void {
    const { raw } = this.adapter.reply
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
    if (!this.isWaiting) this.#hold('fails')
  }

  /**
   * Sets the status to 500 after the body could not be written. An error status that the stream's own code has set is
   * kept.
   */
  setErrorStatus(): void {
    // Set on the raw response: after `reply.code()`, an error handler's `reply.redirect()` would reuse this status.
    if (!this.isOver && !this.#stream?.hasSetErrorStatus) this.adapter.reply.raw.statusCode = 500
  }

  /**
   * Calls `proceed`. After a failure it first waits one turn of the event loop, so that a hook that called `send` has
   * returned and Fastify has stopped running hooks.
   */
  beforeErrorHandlers(proceed: () => void): void {
    if (this.#state !== 'fails') return proceed()
    this.#stream = undefined
    this.#hold('waits')
    const resume = this.owner.pauseEarlierBody()
    setImmediate(() => (this.#hold('fails'), resume?.(), proceed()))
  }

  /** Sets `Content-Type`, unless this attempt is over. */
  type(contentType: string): void {
    if (!this.isOver) this.adapter.reply.type(contentType)
  }

  /**
   * Creates the reply for code that runs as part of this attempt, such as an `after` interceptor or a view. That code
   * may still set the status and send, unlike the hook or handler that began the attempt.
   */
  createReplyProxy(): FastifyReply {
    const { reply } = this.adapter
    const overrides = {
      send: (payload: unknown) => {
        if (this.isWaiting) this.replace()
        return (reply.send(payload), proxy)
      },
      code: (status: number) => (this.isOver ? proxy : reply.code.call(proxy, status)),
      status: (status: number) => proxy.code(status),
      type: (contentType: string) => (this.type(contentType), proxy),
      redirect: (url: string, code = redirectStatus(reply)) => reply.redirect.call(proxy, url, code),
    }
    const proxy: FastifyReply = new Proxy(reply, {
      get: (_, name): unknown =>
        name === 'sent' ? this.isOver : Reflect.get(Object.hasOwn(overrides, name) ? overrides : reply, name),
    })
    return proxy
  }

  #hold(state: AttemptState): void {
    if (this.#state === 'replaced') return
    this.#state = state
    this.#isTimeoutDue ??= this.adapter.timeoutCheck()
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
