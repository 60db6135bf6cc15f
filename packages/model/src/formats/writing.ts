import type { Readable } from 'node:stream'
import type { Body, Converter, WriteContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import type { Later } from '../later.js'
import { runAtOnce, runInTurns, type Steps } from '../steps.js'

// Internal extensions of the public `Converter` contract, shared by the built-in writers and the server.

export const ASK = Symbol.for('fastify-conneg.ask')
export const PACK = Symbol.for('fastify-conneg.pack')
export const SCALAR = Symbol.for('fastify-conneg.scalar')

export const ROWS_ONLY = Symbol.for('fastify-conneg.rows-only')
export const NEXT_LIST = Symbol.for('fastify-conneg.next-list')

/** A converter that writes only the rows of an envelope. Its `stream` takes the envelope's shape. */
export interface WritingRows {
  [ROWS_ONLY]: true
}

/**
 * A `RowWriter` that writes all the lists of `x-rows`, one after another. Any other `RowWriter` gets only the first
 * list.
 */
export interface WritingLists {
  [NEXT_LIST]?: () => string
}

/** A context that records which request headers a callback reads, so that they are added to `Vary`. */
export interface Asking {
  [ASK]?: <T>(question: (request: HostRequest) => T) => T
}

/**
 * A `RowWriter` whose text is wrapped in a binary container, such as a ZIP file. The returned stream owns the input
 * stream.
 */
export interface Packing {
  [PACK]?: (text: Readable) => Readable
}

/** A converter that writes one text, number or buffer, and never a list. */
export interface WritingScalars {
  [SCALAR]: true
}

/** Calls an app's callback with the request. In the client there is no request, and the result is `undefined`. */
export function askOfRequest<T>(
  context: { request?: HostRequest | undefined } & Asking,
  question: (request: HostRequest) => T,
): T | undefined {
  return context[ASK] ? context[ASK](question) : context.request && question(context.request)
}

/** It may yield a promise only if `canWait`. */
type StepWriter = (data: unknown, context: WriteContext, canWait: boolean) => Steps<Body>

const stepWriters = new WeakMap<object, StepWriter>()

/** Creates a converter's `write` for work that may take long. It is the counterpart of `readInSteps`. */
export function writeInSteps(
  steps: StepWriter,
  whenReady: (write: () => Body) => Later<Body>,
): NonNullable<Converter['write']> {
  const write = (data: unknown, context: WriteContext) =>
    whenReady(() => runAtOnce(steps(data, context, false)))
  stepWriters.set(write, steps)
  return write
}

export function writesInSteps({ write }: Converter): boolean {
  return write !== undefined && stepWriters.has(write)
}

/** Writes with a converter that is loaded. If the converter writes in steps, other requests can run in between. */
export function writeInTurns(converter: Converter, data: unknown, context: WriteContext): Later<Body> {
  const steps = stepWriters.get(converter.write!)
  return steps ? runInTurns(steps(data, context, true)) : converter.write!(data, context)
}
