import type { Later } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Output } from '../plan/outputs.js'
import type { Exchange } from '../request/exchange.js'

/** Writes data once the app's `preSerialization` hooks have passed it on. It gives a promise only if `canWait`. */
export type Write = (value: unknown, canWait: boolean) => Later<unknown>

/** What a response's way hands to Fastify. */
export type Parcel =
  /** For Fastify to treat as it would without the suite. */
  | { kind: 'untouched'; value: unknown }
  /** A body to go out past any serializer. */
  | { kind: 'written'; value: unknown }
  /** Such a body for an error. */
  | { kind: 'problem'; value: unknown }
  | { kind: 'data'; value: unknown; write: Write }
  | { kind: 'error'; value: unknown }

/** One request's reply, with what the adapter has recorded about it. Bodies and errors go to Fastify only through `deliver`. */
export interface Outlet {
  readonly exchange: Exchange
  readonly reply: FastifyReply
  /** True if the response has ended, or has been hijacked. */
  readonly ended: boolean
  /** What has been handed over and has not failed. The reply's type is meant for that. */
  readonly given: Parcel | undefined
  /** What the app gave to `reply.serializer`. */
  readonly ownSerializer: ((payload: unknown) => unknown) | undefined
  /** True if a writer can be waited for after the app's `preSerialization` hooks. */
  readonly waitsForWriter: boolean
  /** True if the app has called `setReplySerializer`. */
  readonly hasReplySerializer: boolean
  /** True if an `onSend` hook may see the body. It expects a text as a string. */
  readonly hasSendHooks: boolean
  /** True while Fastify's `send` is being called with an error, or with the answer to one. */
  readonly isDeliveringError: boolean
  /** Gives what the schema's serializer would stringify, where that can be had. */
  encoderOf(output: Output): ((value: unknown) => unknown) | undefined
  /** What `reply.serialize` gives without the suite. */
  serialize(value: unknown): unknown
  /** After a failure: whether the `onError` hooks have yet to end, so that no error handler has been called. */
  runsErrorHooks(): boolean
  /** Gives a test for whether the route's `handlerTimeout` is due, if one lies ahead. */
  timeout(): (() => boolean) | undefined
  /** Calls back when the route's `handlerTimeout` expires, before Fastify answers or destroys the response. */
  onTimeout(listener: (error: Error) => void): void
  deliver(parcel: Parcel): void
}
