import { toError } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Output } from '../plan/outputs.js'
import type { Route } from '../plan/route.js'
import type { Exchange } from '../request/exchange.js'
import type { Outlet, Parcel, Write } from '../response/outlet.js'
import { Progress } from '../response/progress.js'
import type { Roles } from '../response/roles.js'
import { sendWhatFails } from '../response/way.js'
import { ErrorPath, type Spending } from './error-path.js'
import { runsErrorHooks, spendDefaultBody } from './error-probes.js'
import type { SendHooks } from './send-hooks.js'
import { isTimeout, onTimeout, timeoutOf } from './timeout.js'
import { encoderOf } from './zod.js'

export type Serializer = (payload: unknown) => unknown

/**
 * Why the suite is calling Fastify's `send`. It is either a delivery on the error path, or a probe during which the
 * reply counts as sent or as unsent.
 */
type Call = 'delivery' | 'as sent' | 'as unsent'

/** Fastify's original reply methods, which the suite's decorators override. */
export interface FastifyMethods {
  send: (this: FastifyReply, payload?: unknown) => FastifyReply
  serializer: (this: FastifyReply, serializer: Serializer | null) => FastifyReply
  serialize: (this: FastifyReply, payload: unknown) => unknown
  header: (this: FastifyReply, name: string, value?: unknown) => FastifyReply
  code: (this: FastifyReply, status: number) => FastifyReply
  callNotFound: FastifyReply['callNotFound']
  then: FastifyReply['then']
  sent: (this: FastifyReply) => boolean
}

/** The state that all reply adapters of one app share. */
export interface OutletHost {
  readonly fastify: FastifyMethods
  readonly roles: Roles
  /** The routes whose last `preSerialization` hook is the suite's. */
  readonly waiting: WeakSet<Route>
  readonly sendHooks: SendHooks
  readonly hasReplySerializer: (scope: FastifyInstance) => boolean
}

/** Delivers one request's payloads to Fastify, and manages the reply's serializer and error path for that. */
export class ReplyOutlet implements Outlet {
  readonly progress: Progress
  /** The writer for the latest data. It is never cleared, so that data still in the app's hooks is always shaped. */
  #write: Write | undefined = undefined
  #ownSerializer: Serializer | undefined = undefined
  #errors: ErrorPath | undefined = undefined
  #given: Parcel | undefined = undefined
  /** What the handler has thrown, until Fastify sends it. */
  #thrown: { value: unknown } | undefined = undefined
  #call: Call | undefined = undefined
  #isInErrorHook = false

  constructor(
    readonly exchange: Exchange,
    readonly reply: FastifyReply,
    private readonly host: OutletHost,
  ) {
    this.progress = new Progress(this, host.roles)
  }

  get ended(): boolean {
    return this.host.fastify.sent.call(this.reply)
  }

  get holdsReply(): boolean {
    if (this.#call === 'as sent' || this.#call === 'as unsent') return this.#call === 'as sent'
    return this.progress.attempt?.holdsReply === true
  }

  get given(): Parcel | undefined {
    return this.#given
  }

  get waitsForWriter(): boolean {
    return this.host.waiting.has(this.exchange.plan.route)
  }

  get ownSerializer(): Serializer | undefined {
    return this.#ownSerializer
  }

  /** The request's position in Fastify's error handling. `undefined` until there is an error. */
  get errors(): ErrorPath | undefined {
    return this.#errors
  }

  enterErrorPath(): ErrorPath {
    this.#given = undefined
    return (this.#errors ??= new ErrorPath(this.progress, () => this.#spendDefaultBody()))
  }

  #spendDefaultBody(): Spending {
    const { reply, host } = this
    if (this.#inCall('as unsent', () => spendDefaultBody(reply, host.fastify.send)))
      return 'skipped a handler'
    // If the default body was already used up, Fastify runs the `onError` hooks again, and then its last resort.
    return this.#inCall('as sent', () => runsErrorHooks(reply, host.fastify.send))
      ? 'left to Fastify'
      : 'used up'
  }

  setOwnSerializer(serializer: Serializer | undefined): void {
    this.#ownSerializer = serializer
    this.#restore()
  }

  get hasReplySerializer(): boolean {
    return this.host.hasReplySerializer(this.exchange.plan.route.scope)
  }

  get hasSendHooks(): boolean {
    // `callNotFound` keeps the hooks of the route that called it.
    return this.exchange.request.is404 || this.host.sendHooks.has(this.exchange.plan.route)
  }

  encoderOf(output: Output): Serializer | undefined {
    return encoderOf(output)
  }

  serialize(value: unknown): unknown {
    return this.#under(this.#ownSerializer, () => this.reply.serialize(value))
  }

  /** Records what the handler has thrown. Returns false if a held response is still sent in spite of it. */
  noteThrown(value: unknown): boolean {
    if (this.ended) return true
    if (this.holdsReply) {
      const { attempt } = this.progress
      if (!attempt?.source?.isStream) return false
      attempt.replace()
    }
    this.#thrown = { value }
    return true
  }

  /** Whether a sent value is the one that the handler has thrown. It is true for one call of `send` only. */
  takeThrown(payload: unknown): boolean {
    const thrown = this.#thrown
    this.#thrown = undefined
    return thrown !== undefined && thrown.value === payload
  }

  get isDeliveringError(): boolean {
    return this.#call === 'delivery'
  }

  runsErrorHooks(): boolean {
    const chain = this.#errors?.chain
    const isKnown = this.exchange.plan.route.errorHandlers.hasOwn && !this.exchange.request.is404
    const runs = chain ? chain.runsHooks : isKnown || undefined
    if (runs !== undefined) return runs
    if (this.#inCall('as sent', () => runsErrorHooks(this.reply, this.host.fastify.send))) return true
    chain?.noteHooksAreOver()
    return false
  }

  #inCall<T>(call: Call, action: () => T): T {
    const outer = this.#call
    this.#call = call
    try {
      return action()
    } finally {
      this.#call = outer
    }
  }

  timeout(): (() => boolean) | undefined {
    return timeoutOf(this.reply)
  }

  onTimeout(listener: (error: Error) => void): void {
    onTimeout(this.reply, listener)
  }

  deliver(given: Parcel): void {
    if (given.kind !== 'error' && !this.#errors) {
      this.#given = given
      this.exchange.finishHeaders(this.reply)
      this.exchange.bodies++
      this.#send(given)
    } else this.#inCall('delivery', () => this.#deliverOnErrorPath(given))
  }

  #deliverOnErrorPath(given: Parcel): void {
    const { exchange, reply, progress } = this
    const errors = this.#errors
    this.#given = given
    if (given.kind === 'error') exchange.addVary(reply)
    else exchange.finishHeaders(reply)
    const parcel = errors ? errors.pass(given) : given
    if (!parcel) return
    if (parcel.kind === 'error') {
      // The code that sent a held response may still be running during the `onError` hooks, so the hold continues.
      // After a timeout, Fastify handles that itself.
      if (!errors && progress.hasHeld && !isTimeout(parcel.value)) progress.attempt?.fail()
      this.enterErrorPath().begin(parcel.value, 'sent')
    }
    try {
      this.#send(parcel)
    } catch (error) {
      if (parcel.kind !== 'error') errors?.chain?.noteBodyRefused()
      throw error
    }
  }

  /**
   * True while Fastify is calling the `onError` hooks synchronously. A `send` during that time comes from one of
   * them.
   */
  get isInErrorHook(): boolean {
    return this.#isInErrorHook
  }

  /** Calls `done`, which makes Fastify continue with the app's `onError` hooks. */
  callErrorHooks(done: () => void): void {
    this.#isInErrorHook = true
    try {
      done()
    } finally {
      this.#isInErrorHook = false
    }
  }

  /** If the writer throws, Fastify calls the `onError` hooks that come before the suite's own. */
  #callWriter(value: unknown, canWait: boolean): unknown {
    try {
      return this.#write?.(value, canWait)
    } catch (error) {
      this.#isInErrorHook = true
      // After an asynchronous `preSerialization` hook, no call of `#send` is on the stack to reset the flag.
      queueMicrotask(() => (this.#isInErrorHook = false))
      throw error
    }
  }

  #send(parcel: Parcel): void {
    const { reply } = this
    const { send } = this.host.fastify
    if (parcel.kind === 'data') {
      this.#write = parcel.write
      // For a type other than JSON, Fastify runs the `preSerialization` hooks only if the reply has a serializer.
      this.#restore()
    } else if (parcel.kind !== 'error' && (parcel.kind !== 'untouched' || this.#write)) {
      const serializer = parcel.kind === 'untouched' ? this.#ownSerializer : undefined
      return void this.#under(serializer, () => send.call(reply, parcel.value))
    }
    send.call(reply, parcel.value)
    this.#isInErrorHook = false
  }

  /** Writes the data in the last `preSerialization` hook. Unlike a serializer, a hook can wait for a promise. */
  writeInHook(value: unknown, done: () => void): void {
    // One of the hooks has sent another response, which is in progress.
    if (this.holdsReply) return
    const write = this.#write
    const pass = (body: unknown) => (write ? this.#under(() => body, done) : done())
    const body = this.ended ? '' : this.#callWriter(value, true)
    if (body instanceof Promise) return sendWhatFails(this.reply, body.then(pass))
    try {
      pass(body)
    } catch (error) {
      // Without this hook, `send` would have thrown the error and stopped the calling hook. Holding the reply has the
      // same effect.
      const attempt = this.progress.attempt ?? this.progress.begin()
      sendWhatFails(this.reply, attempt.wait(Promise.reject(toError(error))))
    }
  }

  /** Runs `action` while Fastify's reply has this serializer. */
  #under<T>(serializer: Serializer | undefined, action: () => T): T {
    this.#install(serializer)
    try {
      return action()
    } finally {
      this.#restore()
    }
  }

  #restore(): void {
    this.#install(this.#write ? (value) => this.#callWriter(value, false) : this.#ownSerializer)
  }

  #install(serializer: Serializer | undefined): void {
    this.host.fastify.serializer.call(this.reply, serializer ?? null)
  }
}
