import type { Converter, ReturnedDocument } from '@fastify-conneg/model'
import { closeness, connegError, parseMediaType, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { refusalOf } from '../choose/refusals.js'
import type { Exchange } from '../exchange.js'
import { jsonOffer } from '../plan/formats.js'
import { sendData, type Render } from './data.js'
import { commit, fastifySend, proceed } from './fastify-reply.js'
import { Filter } from './filter.js'
import { sendFinished } from './finished.js'
import { label } from './label.js'
import { discard, isFinished, isObjectStream, isPlainData, isResponse, isRows } from './payload.js'
import type { Rows } from './row-stream.js'
import { sendRows } from './rows.js'

/** A handler's result that says how to respond, such as a view or a redirect. */
export abstract class Directive {
  /** The data that it carries, if any. `after` interceptors see this, and never the directive. */
  declare readonly data?: unknown

  /** The same directive with the data that an `after` interceptor has given. */
  withData?(data: unknown): Directive

  /** Ends in `commit`, `sendValue`, `respond` or `reply.hijack`. What it throws is sent as an error. */
  abstract perform(exchange: Exchange, reply: FastifyReply): void | Promise<void>
}

/** Sends whatever a handler, hook or error handler gave, other than an error. */
export function respond(exchange: Exchange, reply: FastifyReply, payload: unknown): void {
  const { plan } = exchange
  if (payload instanceof Directive)
    return proceed(
      exchange,
      reply,
      () => payload.perform(exchange, reply),
      () => undefined,
    )
  if (!plan.negotiates && !exchange.sink) return fastifySend(exchange, reply, payload)

  const status = reply.statusCode
  if (
    payload === undefined ||
    ((status === 204 || status === 205 || status === 304) && !isResponse(payload))
  ) {
    discard(payload)
    exchange.varyOn(plan.vary)
    return commit(exchange, reply)
  }
  const plain = isPlainData(payload)
  if (!plain && isFinished(payload) && !isObjectStream(payload)) return sendFinished(exchange, reply, payload)

  const type = reply.getHeader('content-type')
  const offer = type === undefined ? negotiate(exchange, status) : plan.offerForType(String(type))
  if (
    type !== undefined &&
    (isObjectStream(payload) ? !offer?.converter : exchange.ownSerializer || !offer)
  ) {
    return fastifySend(exchange, reply, new Filter(exchange, reply, offer ?? jsonOffer).hide(payload))
  }
  if (plain) sendData(exchange, reply, payload, offer!)
  else sendValue(exchange, reply, payload, offer!)
}

function negotiate(exchange: Exchange, status: number): Offer {
  const { vary, route } = exchange.plan
  exchange.varyOn(vary)
  const refusal = route.seen && !route.refusesEarly && !exchange.failed ? refusalOf(exchange) : undefined
  if (refusal) throw refusal
  const { offer } = exchange
  // The body of an error has a shape of its own, which a table, a feed or a route's page cannot take.
  return status >= 400 &&
    !offer.converter?.writesProblems &&
    (exchange.failed || !(offer.converter ?? offer.browsersOnly))
    ? jsonOffer
    : offer
}

/** Sends data, rows or a document in an offer's format, or through `render`. */
export function sendValue(
  exchange: Exchange,
  reply: FastifyReply,
  value: unknown,
  offer: Offer,
  render?: Render,
): void {
  if (!isPlainData(value) && typeof value === 'object' && value !== null) {
    if (isRows(value, () => new Filter(exchange, reply, offer).shape))
      return sendRows(exchange, reply, value as Rows, offer, render)
    for (const converter of exchange.plan.converters.all) {
      const document = converter.document?.(value)
      if (!document) continue
      const filter = new Filter(exchange, reply, offer)
      if (!render && canPassThrough(converter, offer, filter))
        return commit(exchange, reply, label(reply, document.text, offer))
      return sendValue(exchange, reply, dataOf(document, filter), offer, render)
    }
  }
  // Fastify takes a string for a finished body, which a view's data is not.
  if (typeof value === 'string')
    sendData(exchange, reply, { toJSON: () => value, toString: () => value }, offer, render)
  else sendData(exchange, reply, value, offer, render)
}

/** A document goes out as it is, unless a schema must filter it or another format is wanted. */
function canPassThrough({ mediaTypes }: Converter, offer: Offer, { shape, selection }: Filter): boolean {
  const filters = selection !== undefined || (shape.kind !== 'any' && shape.kind !== 'scalar')
  return (
    !filters &&
    offer.charset === 'utf-8' &&
    mediaTypes.some((type) => closeness(parseMediaType(type)!, offer.parsed) >= 0)
  )
}

function dataOf(document: ReturnedDocument, filter: Filter): unknown {
  try {
    return document.toData(filter.output?.modelled.model.shape ?? filter.shape)
  } catch (cause) {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      `The returned document does not fit the response schema: ${(cause as Error).message}`,
      { cause },
    )
  }
}
