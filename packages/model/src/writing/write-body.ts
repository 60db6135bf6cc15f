import type { Readable } from 'node:stream'
import type { Body, Converter, WriteContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import type { MaybePromise } from '../maybe-promise.js'
import { runInTurns, runSync, type Steps } from '../steps.js'

// Internal extensions of the public `Converter` contract, shared by the built-in writers and the server.

export const TRACK_HEADERS = Symbol.for('fastify-conneg.ask')
export const WRAP_IN_CONTAINER = Symbol.for('fastify-conneg.pack')
export const SCALAR_ONLY = Symbol.for('fastify-conneg.scalar')

export const ROWS_ONLY = Symbol.for('fastify-conneg.rows-only')
export const NEXT_LIST = Symbol.for('fastify-conneg.next-list')

/** A converter that writes only the rows of an envelope. Its `stream` takes the envelope's shape. */
export interface RowsOnlyConverter {
  [ROWS_ONLY]: true
}

/**
 * A `RowWriter` that writes all the lists of `x-rows`, one after another. Any other `RowWriter` gets only the first
 * list.
 */
export interface MultiListWriter {
  [NEXT_LIST]?: () => string
}

/** A context that records which request headers a callback reads, so that they are added to `Vary`. */
export interface HeaderTrackingContext {
  [TRACK_HEADERS]?: <T>(callback: (request: HostRequest) => T) => T
}

/**
 * A `RowWriter` whose text is wrapped in a binary container, such as a ZIP file. The returned stream owns the input
 * stream.
 */
export interface ContainerWriter {
  [WRAP_IN_CONTAINER]?: (text: Readable) => Readable
}

/** A converter that writes one text, number or buffer, and never a list. */
export interface ScalarOnlyConverter {
  [SCALAR_ONLY]: true
}

/** Calls an app's callback with the request. In the client there is no request, and the result is `undefined`. */
export function callWithRequest<T>(
  context: { request?: HostRequest | undefined } & HeaderTrackingContext,
  callback: (request: HostRequest) => T,
): T | undefined {
  return context[TRACK_HEADERS]
    ? context[TRACK_HEADERS](callback)
    : context.request && callback(context.request)
}

/** It may yield a promise only if `canWait`. */
type StepWriter = (data: unknown, context: WriteContext, canWait: boolean) => Steps<Body>

const stepWriters = new WeakMap<object, StepWriter>()

/** Creates a converter's `write` for work that may take long. It is the counterpart of `readInSteps`. */
export function writeInSteps(
  steps: StepWriter,
  whenReady: (write: () => Body) => MaybePromise<Body>,
): NonNullable<Converter['write']> {
  const write = (data: unknown, context: WriteContext) =>
    whenReady(() => runSync(steps(data, context, false)))
  stepWriters.set(write, steps)
  return write
}

export function writesInSteps({ write }: Converter): boolean {
  return write !== undefined && stepWriters.has(write)
}

/** Writes with a converter that is loaded. If the converter writes in steps, other requests can run in between. */
export function writeInTurns(converter: Converter, data: unknown, context: WriteContext): MaybePromise<Body> {
  const steps = stepWriters.get(converter.write!)
  return steps ? runInTurns(steps(data, context, true)) : converter.write!(data, context)
}
