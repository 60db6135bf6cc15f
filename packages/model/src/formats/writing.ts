import type { Readable } from 'node:stream'
import type { HostRequest } from '../host.js'

// What the built-in writers and the server know of each other beyond the public contract.

export const ASK = Symbol.for('fastify-conneg.ask')
export const PACK = Symbol.for('fastify-conneg.pack')
export const SCALAR = Symbol.for('fastify-conneg.scalar')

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
