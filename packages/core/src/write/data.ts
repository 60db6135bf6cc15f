import { Readable } from 'node:stream'
import type { Body, Converter } from '@fastify-conneg/model'
import { connegError, isLoaded, isObject, whenLoaded, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Exchange } from '../exchange.js'
import { commit, fastifySend, proceed, setSerializer } from './fastify-reply.js'
import { Filter } from './filter.js'
import { joinText, label } from './label.js'

/** Writes filtered data in place of the offer's converter. */
export type Render = (data: unknown) => Body | Promise<Rendered>

/** A view that turns out to be of another of the route's types says which. */
export type Rendered = Body | { body: Body; sentAs: Offer }

export interface Writing {
  offer: Offer
  render?: Render | undefined
}

/** Sends data in an offer's format. The app's `preSerialization` hooks see it first, as they do for JSON. */
export function sendData(
  exchange: Exchange,
  reply: FastifyReply,
  value: unknown,
  offer: Offer,
  render?: Render,
): void {
  const { converter } = offer
  if (converter && !isLoaded(converter)) {
    return proceed(
      exchange,
      reply,
      () => whenLoaded(converter, () => undefined),
      () => sendData(exchange, reply, value, offer, render),
    )
  }
  // Fastify's serializer cannot wait for a view, and a route that `core` never saw lacks the hook that can.
  if (exchange.sink || ((render || !converter) && !exchange.plan.route.waitsForWriter)) {
    return proceed(
      exchange,
      reply,
      () => write(exchange, reply, value, { offer, render }),
      (body) => commit(exchange, reply, body),
    )
  }
  if (offer.native && !render) {
    const filter = exchange.plan.outputs.untouched ? undefined : new Filter(exchange, reply, offer)
    if (!filter || fastifyCanWrite(exchange, filter, offer)) {
      if (offer.mediaType !== 'application/json') reply.type(offer.textType)
      return fastifySend(exchange, reply, filter ? filter.hide(value) : value)
    }
  }
  exchange.writing = { offer, render }
  exchange.busy = true
  reply.type(offer.textType)
  // Fastify runs its hooks on data of a type other than JSON only if there is a serializer.
  setSerializer(exchange, reply, (payload) => {
    const body = finishWriting(exchange, reply, payload)
    return body instanceof Promise ? streamOf(body) : body
  })
  fastifySend(exchange, reply, value)
}

function fastifyCanWrite({ plan }: Exchange, filter: Filter, offer: Offer): boolean {
  if (plan.outputs.reshaped || filter.selection) return false
  const { output, view } = filter
  if (!output || !view) return true
  return (
    (!view.hides && (output.key === undefined || output.key === offer.parsed.essence)) || filter.appSerializes
  )
}

/** Writes the data that Fastify's hooks have passed on.  */
export function finishWriting(exchange: Exchange, reply: FastifyReply, value: unknown): Body | Promise<Body> {
  const writing = exchange.writing!
  exchange.writing = undefined
  setSerializer(exchange, reply, exchange.ownSerializer)
  return write(exchange, reply, value, writing)
}

/** A serializer cannot wait, so on a route without `core`'s hooks a late body goes out as a stream. */
function streamOf(pending: Promise<Body>): Readable {
  async function* chunks() {
    const body = await pending
    yield* body instanceof Readable ? body : [body]
  }
  pending.catch(() => undefined)
  return Readable.from(chunks(), { objectMode: false })
}

function write(
  exchange: Exchange,
  reply: FastifyReply,
  value: unknown,
  writing: Writing,
): Body | Promise<Body> {
  return writeWhole(exchange, reply, writing, {
    filtered: (offer) => new Filter(exchange, reply, offer).apply(value),
    written: (offer) =>
      whenLoaded(offer.converter!, () =>
        convert(exchange, new Filter(exchange, reply, offer), offer.converter!, value),
      ),
  })
}

/** What a handler gave, ready to be put into any offer's format. */
export interface HandlerResult {
  filtered(offer: Offer): unknown
  /** For an offer that has a converter. */
  written: (offer: Offer) => Body | Promise<Body>
}

/** Writes through `render`, else the offer's converter, else a plugin that takes the offer. */
export function writeWhole(
  exchange: Exchange,
  reply: FastifyReply,
  { offer, render }: Writing,
  content: HandlerResult,
): Body | Promise<Body> {
  let body: Body | Promise<Rendered> | undefined = render
    ? render(content.filtered(offer))
    : offer.converter && content.written(offer)
  if (!render && !offer.converter) {
    for (const extension of exchange.plan.core.extensions)
      body ??= extension.write?.(exchange, reply, content.filtered(offer), offer, content.written)
    if (body === undefined) throw noWriter(offer)
  }
  const finish = (done: Rendered) =>
    isObject(done) && 'sentAs' in done ? label(reply, done.body, done.sentAs) : label(reply, done, offer)
  return body instanceof Promise ? body.then(finish) : finish(body!)
}

function convert(
  { plan }: Exchange,
  filter: Filter,
  converter: Converter,
  value: unknown,
): Body | Promise<Body> {
  const { omitNulls, pretty } = plan.settings
  const compiled =
    omitNulls || pretty || filter.selection ? undefined : filter.view?.compiledWriter(converter)
  if (compiled && !filter.appSerializes) {
    const context = filter.context()
    return joinText(compiled(filter.substitute(value), context), context.charset)
  }
  const data = filter.apply(value)
  return converter.write!(data, filter.context(data))
}

export function noWriter(offer: Offer): Error {
  return connegError(
    'FST_CONNEG_NO_WRITER',
    `No converter writes "${offer.parsed.essence}", so the data cannot be sent. Add a converter for it, or send a string, buffer or stream.`,
  )
}
