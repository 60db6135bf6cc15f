import { toError } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { ResponseSchema } from '../../plan/response-schemas.js'
import type { Route } from '../../plan/route.js'
import type { Exchange } from '../../request/exchange.js'
import { sendErrorOnRejection } from '../../response/pipeline.js'
import type { DeferredWrite, Payload, ReplyAdapter } from '../../response/reply-adapter.js'
import type { Roles } from '../../response/roles.js'
import { ResponseState } from '../../response/state/response-state.js'
import { encoderOf } from '../compilers/zod.js'
import { ErrorPath, type DefaultBodyResult } from '../errors/error-path.js'
import { isRunningErrorHooks, useUpDefaultBody } from '../errors/error-probes.js'
import { isTimeout, onTimeout, timeoutCheckFor } from './handler-timeout.js'
import type { SendHookDetector } from './send-hook-detector.js'

export type Serializer = (payload: unknown) => unknown

/**
 * Why the suite is calling Fastify's `send`. It is either a delivery on the error path, or a probe during which the
 * reply counts as sent or as unsent.
 */
type SendPurpose = 'delivery' | 'as sent' | 'as unsent'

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
export interface SharedAdapterState {
  readonly fastify: FastifyMethods
  readonly roles: Roles
  /** The routes whose last `preSerialization` hook is the suite's. */
  readonly routesAwaitingWriter: WeakSet<Route>
  readonly sendHooks: SendHookDetector
  readonly hasReplySerializer: (scope: FastifyInstance) => boolean
}

/** Delivers one request's payloads to Fastify, and manages the reply's serializer and error path for that. */
export class FastifyReplyAdapter implements ReplyAdapter {
  readonly state: ResponseState
  /** The writer for the latest data. It is never cleared, so that data still in the app's hooks is always shaped. */
  #write: DeferredWrite | undefined = undefined
  #customSerializer: Serializer | undefined = undefined
  #errorPath: ErrorPath | undefined = undefined
  #delivered: Payload | undefined = undefined
  /** What the handler has thrown, until Fastify sends it. */
  #thrown: { value: unknown } | undefined = undefined
  #sendPurpose: SendPurpose | undefined = undefined
  #isInErrorHook = false

  constructor(
    readonly exchange: Exchange,
    readonly reply: FastifyReply,
    private readonly shared: SharedAdapterState,
  ) {
    this.state = new ResponseState(this, shared.roles)
  }

  get ended(): boolean {
    return this.shared.fastify.sent.call(this.reply)
  }

  get holdsReply(): boolean {
    if (this.#sendPurpose === 'as sent' || this.#sendPurpose === 'as unsent')
      return this.#sendPurpose === 'as sent'
    return this.state.attempt?.holdsReply === true
  }

  get delivered(): Payload | undefined {
    return this.#delivered
  }

  get canAwaitWriter(): boolean {
    return this.shared.routesAwaitingWriter.has(this.exchange.plan.route)
  }

  get customSerializer(): Serializer | undefined {
    return this.#customSerializer
  }

  /** The request's position in Fastify's error handling. `undefined` until there is an error. */
  get errorPath(): ErrorPath | undefined {
    return this.#errorPath
  }

  enterErrorPath(): ErrorPath {
    this.#delivered = undefined
    return (this.#errorPath ??= new ErrorPath(this.state, () => this.#useUpDefaultBody()))
  }

  #useUpDefaultBody(): DefaultBodyResult {
    const { reply, shared } = this
    if (this.#withPurpose('as unsent', () => useUpDefaultBody(reply, shared.fastify.send)))
      return 'skipped a handler'
    // If the default body was already used up, Fastify runs the `onError` hooks again, and then its last resort.
    return this.#withPurpose('as sent', () => isRunningErrorHooks(reply, shared.fastify.send))
      ? 'left to Fastify'
      : 'used up'
  }

  setCustomSerializer(serializer: Serializer | undefined): void {
    this.#customSerializer = serializer
    this.#restoreSerializer()
  }

  get hasReplySerializer(): boolean {
    return this.shared.hasReplySerializer(this.exchange.plan.route.scope)
  }

  get hasSendHooks(): boolean {
    // `callNotFound` keeps the hooks of the route that called it.
    return this.exchange.request.is404 || this.shared.sendHooks.has(this.exchange.plan.route)
  }

  encoderOf(schema: ResponseSchema): Serializer | undefined {
    return encoderOf(schema)
  }

  serialize(value: unknown): unknown {
    return this.#withSerializer(this.#customSerializer, () => this.reply.serialize(value))
  }

  /** Records what the handler has thrown. Returns false if a held response is still sent in spite of it. */
  recordThrown(value: unknown): boolean {
    if (this.ended) return true
    if (this.holdsReply) {
      const { attempt } = this.state
      if (!attempt?.stream?.isStream) return false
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
    return this.#sendPurpose === 'delivery'
  }

  isRunningErrorHooks(): boolean {
    const chain = this.#errorPath?.chain
    const isKnown = this.exchange.plan.route.errorHandlers.startsWithSuite && !this.exchange.request.is404
    const runs = chain ? chain.isRunningHooks : isKnown || undefined
    if (runs !== undefined) return runs
    if (this.#withPurpose('as sent', () => isRunningErrorHooks(this.reply, this.shared.fastify.send)))
      return true
    chain?.recordHooksFinished()
    return false
  }

  #withPurpose<T>(purpose: SendPurpose, action: () => T): T {
    const outer = this.#sendPurpose
    this.#sendPurpose = purpose
    try {
      return action()
    } finally {
      this.#sendPurpose = outer
    }
  }

  timeoutCheck(): (() => boolean) | undefined {
    return timeoutCheckFor(this.reply)
  }

  onTimeout(listener: (error: Error) => void): void {
    onTimeout(this.reply, listener)
  }

  deliver(original: Payload): void {
    if (original.kind !== 'error' && !this.#errorPath) {
      this.#delivered = original
      this.exchange.finishHeaders(this.reply)
      this.exchange.sentBodyCount++
      this.#send(original)
    } else this.#withPurpose('delivery', () => this.#deliverOnErrorPath(original))
  }

  #deliverOnErrorPath(original: Payload): void {
    const { exchange, reply, state } = this
    const errorPath = this.#errorPath
    this.#delivered = original
    if (original.kind === 'error') exchange.addVary(reply)
    else exchange.finishHeaders(reply)
    const payload = errorPath ? errorPath.prepareDelivery(original) : original
    if (!payload) return
    if (payload.kind === 'error') {
      // The code that sent a held response may still be running during the `onError` hooks, so the hold continues.
      // After a timeout, Fastify handles that itself.
      if (!errorPath && state.hasHeldReply && !isTimeout(payload.value)) state.attempt?.fail()
      this.enterErrorPath().begin(payload.value, 'sent')
    }
    try {
      this.#send(payload)
    } catch (error) {
      if (payload.kind !== 'error') errorPath?.chain?.recordBodyRefused()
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

  #send(payload: Payload): void {
    const { reply } = this
    const { send } = this.shared.fastify
    if (payload.kind === 'data') {
      this.#write = payload.write
      // For a type other than JSON, Fastify runs the `preSerialization` hooks only if the reply has a serializer.
      this.#restoreSerializer()
    } else if (payload.kind !== 'error' && (payload.kind !== 'untouched' || this.#write)) {
      const serializer = payload.kind === 'untouched' ? this.#customSerializer : undefined
      return void this.#withSerializer(serializer, () => send.call(reply, payload.value))
    }
    send.call(reply, payload.value)
    this.#isInErrorHook = false
  }

  /** Writes the data in the last `preSerialization` hook. Unlike a serializer, a hook can wait for a promise. */
  writeInHook(value: unknown, done: () => void): void {
    // One of the hooks has sent another response, which is in progress.
    if (this.holdsReply) return
    const write = this.#write
    const pass = (body: unknown) => (write ? this.#withSerializer(() => body, done) : done())
    const body = this.ended ? '' : this.#callWriter(value, true)
    if (body instanceof Promise) return sendErrorOnRejection(this.reply, body.then(pass))
    try {
      pass(body)
    } catch (error) {
      // Without this hook, `send` would have thrown the error and stopped the calling hook. Holding the reply has the
      // same effect.
      const attempt = this.state.attempt ?? this.state.beginAttempt()
      sendErrorOnRejection(this.reply, attempt.wait(Promise.reject(toError(error))))
    }
  }

  /** Runs `action` while Fastify's reply has this serializer. */
  #withSerializer<T>(serializer: Serializer | undefined, action: () => T): T {
    this.#installSerializer(serializer)
    try {
      return action()
    } finally {
      this.#restoreSerializer()
    }
  }

  #restoreSerializer(): void {
    this.#installSerializer(this.#write ? (value) => this.#callWriter(value, false) : this.#customSerializer)
  }

  #installSerializer(serializer: Serializer | undefined): void {
    this.shared.fastify.serializer.call(this.reply, serializer ?? null)
  }
}
