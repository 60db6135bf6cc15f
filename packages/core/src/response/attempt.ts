import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import { isNodeStream } from './content.js'
import type { Outlet } from './outlet.js'

/**
 * Fastify stops a request's hooks only once its response has ended, which for JSON is at once. So while the suite
 * `waits` for code of the app's, `streams` a body of its own, or `fails` to write one, the reply has to count as sent.
 */
type State = { name: 'free' | 'streams' | 'fails' | 'replaced' } | { name: 'waits'; status: number }

const FREE: State = { name: 'free' }

/** One try at a response, from a call of `send` until Fastify has its body or it has failed. */
export class Attempt {
  #state = FREE
  #isDue: (() => boolean) | undefined = undefined
  #source: { value: unknown; readers: number } | undefined = undefined

  constructor(
    readonly outlet: Outlet,
    private readonly owner: { onHold(): void },
  ) {}

  /** Fastify times out no reply that counts as sent, so the hold ends when `handlerTimeout` is due. */
  get holdsReply(): boolean {
    const { name } = this.#state
    if (name === 'free' || name === 'replaced' || this.#isDue?.()) return false
    // The error handlers, which come after the `onError` hooks, must be able to send.
    return name !== 'fails' || this.outlet.runsErrorHooks()
  }

  get waits(): boolean {
    return this.#state.name === 'waits'
  }

  /** The stream or rows that were sent. */
  get source(): unknown {
    return this.#source?.value
  }

  /** With Fastify alone the head would have gone out by now, except that of a stream. Its source may still set the status of a success. */
  get fixesStatus(): boolean {
    const state = this.#state
    const isFixed = this.#source ? state.name === 'waits' && state.status >= 400 : state.name !== 'fails'
    return isFixed && this.holdsReply
  }

  /** True if another attempt has taken its place, or the app has ended the response by itself. */
  get isOver(): boolean {
    return this.#state.name === 'replaced' || this.outlet.ended
  }

  drawFrom(value: unknown): void {
    this.#source = { value, readers: readersOf(value) }
  }

  replace(): void {
    this.#state = { name: 'replaced' }
  }

  /** Holds the reply until `pending` has settled. The promise that it gives stays open if the attempt is replaced. */
  wait<T>(pending: Promise<T>): Promise<T> {
    this.#hold({ name: 'waits', status: this.outlet.reply.statusCode })
    // A listener of the sender's, as one that counts bytes, would let the stream run out meanwhile.
    const { value, readers = 0 } = this.#source ?? {}
    if (readers > 0 && readers === readersOf(value)) (value as Readable).pause()
    return new Promise((resolve) => {
      // In a later turn of the event loop, by which a hook that has sent has returned and been stopped.
      const release = () => void setImmediate(() => this.#release() && resolve(pending))
      pending.then(release, release)
    })
  }

  /** Holds the reply from when Fastify pipes a stream to it, which is after the app's `onSend` hooks, until that fails. */
  holdWhilePiped(): void {
    const { raw } = this.outlet.reply
    this.owner.onHold()
    raw.once('pipe', (stream) => {
      const release = () => raw.headersSent || this.#release()
      this.#hold({ name: 'streams' })
      stream.prependListener('error', release).prependListener('close', release)
    })
  }

  /** Holds the reply while the `onError` hooks learn that its body could not be made. A wait holds it anyway. */
  fail(): void {
    if (!this.waits) this.#hold({ name: 'fails' })
  }

  /** After a failure, waits a turn of the event loop, by which a hook that has sent has returned and been stopped. */
  beforeErrorHandlers(goOn: () => void): void {
    if (this.#state.name !== 'fails') return goOn()
    this.#hold({ name: 'waits', status: this.outlet.reply.statusCode })
    setImmediate(() => (this.#hold({ name: 'fails' }), goOn()))
  }

  /** Sets `Content-Type`, unless that is another attempt's by now. */
  type(contentType: string): void {
    if (!this.isOver) this.outlet.reply.type(contentType)
  }

  /** Undoes the `reply.code()` that came with a second `send`, after rows. */
  keepStatus(): void {
    if (this.#state.name === 'waits') this.outlet.reply.code(this.#state.status)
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
    if (this.#state.name === 'replaced') return
    this.#state = state
    this.#isDue ??= this.outlet.timeout()
    this.owner.onHold()
  }

  #release(): boolean {
    if (this.#state.name !== 'replaced') this.#state = FREE
    return this.#state === FREE
  }
}

function readersOf(source: unknown): number {
  return isNodeStream(source) ? source.listenerCount('data') : 0
}

/** Fastify would redirect under the status of the error that is being answered. */
function redirectStatus({ statusCode }: FastifyReply): number {
  return statusCode === 200 || statusCode >= 400 ? 302 : statusCode
}
