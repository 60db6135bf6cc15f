import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'
import type { ResponseSchema } from '../plan/response-schemas.js'
import type { Exchange } from '../request/exchange.js'

/** Writes data after the app's `preSerialization` hooks have run. It returns a promise only if `canWait` is true. */
export type DeferredWrite = (value: unknown, canWait: boolean) => MaybePromise<unknown>

/** The result of the response pipeline, which is handed to Fastify. */
export type Payload =
  /** Fastify treats the value as it would without the suite. */
  | { kind: 'untouched'; value: unknown }
  /** A written body, which bypasses any serializer. */
  | { kind: 'written'; value: unknown }
  /** A written body that answers an error. */
  | { kind: 'problem'; value: unknown }
  /** Data, which `write` turns into a body after the app's `preSerialization` hooks. */
  | { kind: 'data'; value: unknown; write: DeferredWrite }
  | { kind: 'error'; value: unknown }

/**
 * The pipeline's access to one request's reply, and to what the adapter has recorded about it. Bodies and errors go
 * to Fastify only through `deliver`.
 */
export interface ReplyAdapter {
  readonly exchange: Exchange
  readonly reply: FastifyReply
  /** True if the response has ended, or has been hijacked. */
  readonly ended: boolean
  /** The payload that has been delivered and has not failed. The reply's `Content-Type` belongs to it. */
  readonly delivered: Payload | undefined
  /** The function that the app passed to `reply.serializer()`. */
  readonly customSerializer: ((payload: unknown) => unknown) | undefined
  /** True if the route has the suite's `preSerialization` hook, which can await an asynchronous writer. */
  readonly canAwaitWriter: boolean
  /** True if the app has called `setReplySerializer`. */
  readonly hasReplySerializer: boolean
  /** True if an `onSend` hook may see the body. Such hooks expect text as a string, not as a buffer. */
  readonly hasSendHooks: boolean
  /** True while Fastify's `send` is being called with an error, or with the answer to one. */
  readonly isDeliveringError: boolean
  /** A function that returns the data which the schema's serializer would stringify. Only Zod schemas have one. */
  encoderOf(schema: ResponseSchema): ((value: unknown) => unknown) | undefined
  /** Calls `reply.serialize()` as it would work without the suite. */
  serialize(value: unknown): unknown
  /** After a failure, whether the `onError` hooks are still running. If so, no error handler has been called yet. */
  isRunningErrorHooks(): boolean
  /**
   * Returns a function that checks whether the route's `handlerTimeout` is due, or `undefined` if no timeout is
   * pending.
   */
  timeoutCheck(): (() => boolean) | undefined
  /** Calls back when the route's `handlerTimeout` expires, before Fastify answers or destroys the response. */
  onTimeout(listener: (error: Error) => void): void
  deliver(payload: Payload): void
}
