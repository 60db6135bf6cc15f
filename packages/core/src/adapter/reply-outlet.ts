import { toError, type Draft } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Output } from '../plan/outputs.js'
import type { Route } from '../plan/route.js'
import type { Exchange } from '../request/exchange.js'
import type { Outlet, Parcel, Write } from '../response/outlet.js'
import { Progress } from '../response/progress.js'
import type { Roles } from '../response/roles.js'
import { sendWhatFails } from '../response/way.js'
import { hasSendHooks, isSendingThrown, runsErrorHooks } from './dry-run.js'
import { ErrorPath } from './error-path.js'
import { lend } from './lending.js'
import { hasReplySerializer } from './own-serializer.js'
import { isTimeout, timeoutOf } from './timeout.js'
import { encoderOf } from './zod.js'

type Serializer = (payload: unknown) => unknown

/** The methods of Fastify's reply that the suite's decorators stand in front of. */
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

/** What the outlets of one app share. */
export interface OutletHost {
  readonly fastify: FastifyMethods
  readonly roles: Roles
  /** The routes whose last `preSerialization` hook is the suite's. */
  readonly waiting: WeakSet<Route>
}

/** What Fastify shows of a route only through a reply. It is found out once. */
interface Traits {
  hasReplySerializer?: boolean
  hasSendHooks?: boolean
}

const traits = new WeakMap<Route, Traits>()

/** Hands one request's parcels to Fastify. */
export class ReplyOutlet implements Outlet {
  readonly progress: Progress
  /** The writer for the latest data. It stays, so that data still in the app's hooks never goes out unshaped. */
  #write: Write | undefined = undefined
  #ownSerializer: Serializer | undefined = undefined
  #errors: ErrorPath | undefined = undefined
  #given: Parcel | undefined = undefined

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

  /** Where the request stands on Fastify's path for errors, if it has come there. */
  get errors(): ErrorPath | undefined {
    return this.#errors
  }

  enterErrorPath(): ErrorPath {
    this.#given = undefined
    return (this.#errors ??= new ErrorPath(this.progress, this.host.fastify.send))
  }

  setOwnSerializer(serializer: Serializer | undefined): void {
    this.#ownSerializer = serializer
    this.#restore()
  }

  get hasReplySerializer(): boolean {
    return (this.#traits.hasReplySerializer ??= this.#under(undefined, () =>
      hasReplySerializer(this.reply, this.host.fastify.serialize),
    ))
  }

  get #traits(): Traits {
    const { route } = this.exchange.plan
    return traits.get(route) ?? traits.set(route, {}).get(route)!
  }

  encoderOf(output: Output): Serializer | undefined {
    return encoderOf(output)
  }

  bytesOf(draft: Draft): Buffer | undefined {
    // On the path for errors, a dry run would stop too early.
    if (this.#errors) return undefined
    const isSeen = (this.#traits.hasSendHooks ??= hasSendHooks(this.reply, this.host.fastify.send))
    return isSeen ? undefined : lend(draft, this.reply)
  }

  serialize(value: unknown): unknown {
    return this.#under(this.#ownSerializer, () => this.reply.serialize(value))
  }

  wasThrown(): boolean {
    return isSendingThrown(this.reply, this.host.fastify.send)
  }

  runsErrorHooks(): boolean {
    return runsErrorHooks(this.reply, this.host.fastify.send)
  }

  timeout(): (() => boolean) | undefined {
    return timeoutOf(this.reply)
  }

  deliver(given: Parcel): void {
    const { exchange, reply } = this
    const errors = this.#errors
    this.#given = given
    if (given.kind === 'error') {
      // The sender of a held response may still be at work while the `onError` hooks run. After a timeout, Fastify sees to that.
      if (!errors && this.progress.hasHeld && !isTimeout(given.value)) this.progress.attempt?.fail()
      this.enterErrorPath().note(given.value)
      exchange.addVary(reply)
    } else {
      exchange.finishHeaders(reply)
    }
    const parcel = errors ? errors.pass(given) : given
    if (!parcel) return

    const { send } = this.host.fastify
    if (parcel.kind === 'data') {
      this.#write = parcel.write
      // Fastify runs its hooks on data of a type other than JSON only if there is a serializer.
      this.#restore()
    } else if (parcel.kind !== 'error' && (parcel.kind !== 'untouched' || this.#write)) {
      const serializer = parcel.kind === 'untouched' ? this.#ownSerializer : undefined
      return void this.#under(serializer, () => send.call(reply, parcel.value))
    }
    send.call(reply, parcel.value)
  }

  /** Writes in the last `preSerialization` hook, which unlike a serializer can wait for a promise. */
  writeInHook(value: unknown, done: () => void): void {
    // One of the hooks has sent something else, which is under way.
    if (this.holdsReply) return
    const write = this.#write
    const pass = (body: unknown) => (write ? this.#under(() => body, done) : done())
    const body = this.ended ? '' : write?.(value, true)
    if (body instanceof Promise) return sendWhatFails(this.reply, body.then(pass))
    try {
      pass(body)
    } catch (error) {
      // Without this hook, `send` would have thrown it, and so stopped the hook that called it. Holding the reply does that now.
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
    this.#install(this.#write ? (value) => this.#write!(value, false) : this.#ownSerializer)
  }

  #install(serializer: Serializer | undefined): void {
    this.host.fastify.serializer.call(this.reply, serializer ?? null)
  }
}
