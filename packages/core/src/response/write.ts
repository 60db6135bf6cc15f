import { Readable } from 'node:stream'
import type { Body, Converter } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  exceedsJson,
  fastifyJson,
  generatingOf,
  holdsBuiltIns,
  toError,
  whenLoaded,
  writeInTurns,
  type Later,
  type Offer,
} from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import type { Attempt } from './attempt.js'
import { isBodiless } from './content.js'
import { Filter } from './filter.js'
import { asText, labelRendered, asString, type Labelled } from './label.js'
import type { Outlet } from './outlet.js'
import type { Rendered, Target } from './roles.js'

/** A handler's result, which can be filtered and written for any offer. */
export interface Result {
  filtered(offer: Offer): unknown
  /** The offer must have a converter. */
  written: (offer: Offer) => Later<Body>
}

/**
 * Writes data after the app's `preSerialization` hooks have run. If they have set a status, a type or a serializer,
 * that takes precedence.
 */
export function writePassed(attempt: Attempt, value: unknown, target: Target): Later<unknown> {
  const { outlet } = attempt
  const { reply, exchange } = outlet
  if (isBodiless(reply.statusCode)) return void reply.removeHeader('content-type')
  const type = reply.getHeader('content-type')
  if (type !== target.offer.textType) {
    const offer = (type !== undefined && exchange.plan.offerForType(String(type))) || jsonOffer
    return writeJson(outlet, offer, value)
  }
  if (target.offer.native && !target.page) return writeJson(outlet, target.offer, value)
  const filter = new Filter(outlet, target.offer)
  try {
    const pen = target.page ? undefined : filter.pen
    if (pen) return asText(outlet, pen(value))
    const body = writeData(attempt, value, target, filter)
    return body instanceof Promise ? body.catch((error: unknown) => cannotWrite(attempt, error)) : body
  } catch (error) {
    const isOwn = filter.ownBody !== undefined && sendsOwnBody(outlet)
    return isOwn ? labelOwn(outlet, filter.ownBody, target) : cannotWrite(attempt, error)
  }
}

function cannotWrite(attempt: Attempt, error: unknown): never {
  attempt.dropStatus()
  throw toError(error)
}

/**
 * Whether a custom serializer's output can be sent unchanged although it is not JSON. It can if nothing in it still
 * has to be hidden and no format was promised.
 */
function sendsOwnBody({ ownSerializer, exchange: { plan } }: Outlet): boolean {
  return ownSerializer !== undefined || (plan.outputs.untouched && !plan.declaresProduces)
}

/**
 * Sets `Content-Type` for a custom serializer's output. Like Fastify, it uses the JSON type unless the body comes from
 * `reply.serializer()`. The body never gets a page's type.
 */
function labelOwn(
  { ownSerializer, exchange, reply }: Outlet,
  body: unknown,
  { offer, page }: Target,
): unknown {
  const isNegotiated = exchange.plan.offers.all.includes(offer)
  if (page || (isNegotiated && !ownSerializer)) reply.type(jsonOffer.textType)
  return body
}

/** Writes the JSON that Fastify would send, but with the route's hiding and shaping applied. */
function writeJson(outlet: Outlet, offer: Offer, value: unknown): unknown {
  const filter = new Filter(outlet, offer)
  const { view } = filter
  // A route that declares no `produces` keeps Fastify's own JSON.
  const isDeclared = outlet.exchange.plan.declaresProduces
  const reshape = () => convert(outlet, filter, fastifyJson, value)
  if (filter.reshapes) return reshape()
  if (filter.appSerializes) return filter.serialize(filter.hide(value))
  if (view?.hides || (isDeclared && offer.native && view?.matchesFastify)) {
    const pen = offer.native ? filter.pen : undefined
    return pen ? asText(outlet, pen(value)) : reshape()
  }
  if (isDeclared && holdsBuiltIns(value, filter.wholeShape)) return reshape()
  try {
    return filter.serialize(value)
  } catch (error) {
    // Fastify finds no branch of a union for a bigint.
    if (!isDeclared || !view?.rules || !exceedsJson(value)) throw error
    return reshape()
  }
}

/** Shapes and writes data, and sets `Content-Type`. */
export function writeData(
  attempt: Attempt,
  value: unknown,
  target: Target,
  filter = new Filter(attempt.outlet, target.offer),
): Later<Body> {
  const { outlet } = attempt
  const filterFor = (offer: Offer) => (offer === target.offer ? filter : new Filter(outlet, offer))
  return writeResult(attempt, target, {
    filtered: (offer) => filterFor(offer).apply(value),
    written: (offer) =>
      whenLoaded(offer.converter!, () => convert(outlet, filterFor(offer), offer.converter!, value)),
  })
}

export function writeResult(reply: Labelled, { offer, page }: Target, result: Result): Later<Body> {
  if (!page && !offer.converter) throw noWriter(offer)
  const shown = (other: Offer) => andThen(result.written(other), asString)
  const rendered = page ? page.render(result.filtered(offer), shown) : result.written(offer)
  return andThen<Rendered, Body>(rendered, (done) => labelRendered(reply, done, offer))
}

/**
 * Writes a value in one pass if there is a generated or compiled writer. Otherwise it is filtered to plain data
 * first.
 */
function convert(outlet: Outlet, filter: Filter, converter: Converter, value: unknown): Later<Body> {
  const format = generatingOf(converter, 'write')
  const job = format && filter.job(format, value)
  const compiled = job ? undefined : filter.compiledWriter(converter)
  if (compiled) return [compiled(filter.substitute(value), filter.context())].flat().join('')
  const direct = job && !job.takesData && format.write(value, filter.context(value), job)
  if (direct) return asText(outlet, direct)
  const data = format ? filter.lend(value) : filter.apply(value)
  const context = filter.context(data)
  const placed = job?.takesData && format!.write(data, context, job)
  if (placed) return asText(outlet, placed)
  return outlet.waitsForWriter ? writeInTurns(converter, data, context) : converter.write!(data, context)
}

/**
 * Turns a promised body into a stream, for a route without the suite's `preSerialization` hook. A Fastify serializer
 * cannot be asynchronous.
 */
export function streamOf(pending: Promise<unknown>): Readable {
  async function* chunks() {
    const body = await pending
    yield* body instanceof Readable ? body : [body]
  }
  pending.catch(() => undefined)
  return Readable.from(chunks(), { objectMode: false })
}

export function noWriter(offer: Offer): Error {
  return connegError(
    'FST_CONNEG_NO_WRITER',
    `No converter writes "${offer.parsed.essence}", so the data cannot be sent. Add a converter for it, or send a string, buffer or stream.`,
  )
}
