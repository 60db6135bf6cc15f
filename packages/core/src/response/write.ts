import { Readable } from 'node:stream'
import type { Body, Converter } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  orElse,
  fastifyJson,
  generatingOf,
  toError,
  whenLoaded,
  type Later,
  type Offer,
} from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import type { Attempt } from './attempt.js'
import { isBodiless } from './content.js'
import { Filter } from './filter.js'
import { asText, labelRendered, unlent, type Labelled } from './label.js'
import type { Outlet } from './outlet.js'
import type { Rendered, Target } from './roles.js'

/** What a handler gave, ready to be put into any offer's format. */
export interface Result {
  filtered(offer: Offer): unknown
  /** For an offer that has a converter. */
  written: (offer: Offer) => Later<Body>
}

/** Writes the data that the app's `preSerialization` hooks have passed on. A status, type or serializer that they set wins. */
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
  if (outlet.ownSerializer) {
    // Only JSON can be converted. Anything else is a body of the app's own making.
    const own = outlet.serialize(filter.hide(value))
    if (!isJson(own)) return own
  }
  const pen = target.page ? undefined : filter.pen
  return orElse(
    () => (pen ? asText(outlet, pen(value)) : writeData(outlet, value, target)),
    (error) => {
      // The status was meant for the body that could not be written.
      if (!attempt.isOver) reply.code(500)
      throw toError(error)
    },
  )
}

function isJson(serialized: unknown): boolean {
  try {
    JSON.parse(serialized instanceof Uint8Array ? Buffer.from(serialized).toString() : (serialized as string))
    return true
  } catch {
    return false
  }
}

/** The body that Fastify would send, without what the route hides or reshapes. */
function writeJson(outlet: Outlet, offer: Offer, value: unknown): unknown {
  const filter = new Filter(outlet, offer)
  // Where a route declares nothing, its JSON stays Fastify's.
  const isDeclared = outlet.exchange.plan.declaresProduces
  const reshape = () => convert(outlet, filter, fastifyJson, value)
  if (filter.reshapes) return reshape()
  if (filter.appSerializes) return filter.serialize(filter.hide(value))
  if (filter.view?.hides || (isDeclared && filter.exceedsFastify(value))) return reshape()
  try {
    return filter.serialize(value)
  } catch (error) {
    // Fastify finds no branch of a union for a bigint.
    if (!isDeclared || !filter.view?.rules) throw error
    return reshape()
  }
}

/** Shapes, writes and labels data. */
export function writeData(outlet: Outlet, value: unknown, target: Target): Later<Body> {
  return writeResult(outlet.reply, target, {
    filtered: (offer) => new Filter(outlet, offer).apply(value),
    written: (offer) =>
      whenLoaded(offer.converter!, () => convert(outlet, new Filter(outlet, offer), offer.converter!, value)),
  })
}

export function writeResult(reply: Labelled, { offer, page }: Target, result: Result): Later<Body> {
  if (!page && !offer.converter) throw noWriter(offer)
  const shown = (other: Offer) => andThen(result.written(other), unlent)
  const rendered = page ? page.render(result.filtered(offer), shown) : result.written(offer)
  return andThen<Rendered, Body>(rendered, (done) => labelRendered(reply, done, offer))
}

/** Writes a value in one pass where code can be generated or compiled for it, and else through plain data. */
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
  return placed ? asText(outlet, placed) : converter.write!(data, context)
}

/** Fastify's serializer cannot wait, so on a route without a hook that can, a late body goes out as a stream. */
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
