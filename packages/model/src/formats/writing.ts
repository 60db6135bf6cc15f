import type { Readable } from 'node:stream'
import type { Body, Converter, WriteContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import type { Later } from '../later.js'
import { runAtOnce, runInTurns, type Steps } from '../steps.js'

// What the built-in writers and the server know of each other beyond the public contract.

export const ASK = Symbol.for('fastify-conneg.ask')
export const PACK = Symbol.for('fastify-conneg.pack')
export const SCALAR = Symbol.for('fastify-conneg.scalar')

export const ROWS_ONLY = Symbol.for('fastify-conneg.rows-only')
export const NEXT_LIST = Symbol.for('fastify-conneg.next-list')

/** A converter that writes nothing of an envelope but its rows. Its `stream` takes the envelope's shape. */
export interface WritingRows {
  [ROWS_ONLY]: true
}

/** A `RowWriter` that takes each list of `x-rows` in turn. Any other takes only the first. */
export interface WritingLists {
  [NEXT_LIST]?: () => string
}

/** A context that notes, for `Vary`, which headers a function of the request reads. */
export interface Asking {
  [ASK]?: <T>(question: (request: HostRequest) => T) => T
}

/** A `RowWriter` whose text goes into a binary container. The stream that it gives owns the one that it takes. */
export interface Packing {
  [PACK]?: (text: Readable) => Readable
}

/** A converter that writes one text, number or buffer, and never a list. */
export interface WritingScalars {
  [SCALAR]: true
}

/** Calls a function of the app's with the request. The client has none, and gets `undefined`. */
export function askOfRequest<T>(
  context: { request?: HostRequest | undefined } & Asking,
  question: (request: HostRequest) => T,
): T | undefined {
  return context[ASK] ? context[ASK](question) : context.request && question(context.request)
}

/** It may yield a promise only if `canWait`. */
type StepWriter = (data: unknown, context: WriteContext, canWait: boolean) => Steps<Body>

const stepWriters = new WeakMap<object, StepWriter>()

/** A converter's `write` for work that may take long, as `readInSteps` gives a `read`. */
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

/** Writes with a converter that has loaded, and lets other requests in meanwhile if it can. */
export function writeInTurns(converter: Converter, data: unknown, context: WriteContext): Later<Body> {
  const steps = stepWriters.get(converter.write!)
  return steps ? runInTurns(steps(data, context, true)) : converter.write!(data, context)
}
