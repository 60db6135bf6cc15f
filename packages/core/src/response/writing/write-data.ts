import { Readable } from 'node:stream'
import type { Body, Converter } from '@fastify-conneg/model'
import { andThen, connegError, toError, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { fastifyJson, whenLoaded, type Offer } from '@fastify-conneg/model/internal/converters'
import { mayHoldMapOrBigInt } from '@fastify-conneg/model/internal/data'
import { containsSpecialValues } from '@fastify-conneg/model/internal/shaping'
import { generatedFormatOf, writeInTurns } from '@fastify-conneg/model/internal/writing'
import { jsonOffer } from '../../plan/formats.js'
import { isBodilessStatus } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { RenderedPage, WriteTarget } from '../roles.js'
import type { SendAttempt } from '../state/send-attempt.js'
import { applyPageContentType, asString, toTextBody, type ContentTypeSetter } from './content-type.js'
import { ResponseFilter } from './response-filter.js'

/** A handler's result, which can be filtered and written for any offer. */
export interface WritableResult {
  filtered(offer: Offer): unknown
  /** The offer must have a converter. */
  written: (offer: Offer) => MaybePromise<Body>
}

/**
 * Writes data after the app's `preSerialization` hooks have run. If they have set a status, a type or a serializer,
 * that takes precedence.
 */
export function writeAfterHooks(
  attempt: SendAttempt,
  value: unknown,
  target: WriteTarget,
): MaybePromise<unknown> {
  const { adapter } = attempt
  const { reply, exchange } = adapter
  if (isBodilessStatus(reply.statusCode)) return void reply.removeHeader('content-type')
  const type = reply.getHeader('content-type')
  if (type !== target.offer.textContentType) {
    const offer = (type !== undefined && exchange.plan.offerForType(String(type))) || jsonOffer
    return writeJson(adapter, offer, value)
  }
  if (target.offer.native && !target.page) return writeJson(adapter, target.offer, value)
  const filter = new ResponseFilter(adapter, target.offer)
  try {
    const cachedWriter = target.page ? undefined : filter.cachedWriter
    if (cachedWriter) return toTextBody(adapter, cachedWriter(value))
    const body = writeData(attempt, value, target, filter)
    return body instanceof Promise ? body.catch((error: unknown) => throwWriteError(attempt, error)) : body
  } catch (error) {
    const isCustom = filter.customBody !== undefined && canSendCustomBody(adapter)
    return isCustom ? setCustomBodyType(adapter, filter.customBody, target) : throwWriteError(attempt, error)
  }
}

function throwWriteError(attempt: SendAttempt, error: unknown): never {
  attempt.setErrorStatus()
  throw toError(error)
}

/**
 * Whether a custom serializer's output can be sent unchanged although it is not JSON. It can if nothing in it still
 * has to be hidden and no format was promised.
 */
function canSendCustomBody({ customSerializer, exchange: { plan } }: ReplyAdapter): boolean {
  return customSerializer !== undefined || (plan.responseSchemas.canUseFastifyJson && !plan.declaresProduces)
}

/**
 * Sets `Content-Type` for a custom serializer's output. Like Fastify, it uses the JSON type unless the body comes from
 * `reply.serializer()`. The body never gets a page's type.
 */
function setCustomBodyType(
  { customSerializer, exchange, reply }: ReplyAdapter,
  body: unknown,
  { offer, page }: WriteTarget,
): unknown {
  const isNegotiated = exchange.plan.offers.all.includes(offer)
  if (page || (isNegotiated && !customSerializer)) reply.type(jsonOffer.textContentType)
  return body
}

/** Writes the JSON that Fastify would send, but with the route's hiding and shaping applied. */
function writeJson(adapter: ReplyAdapter, offer: Offer, value: unknown): unknown {
  const filter = new ResponseFilter(adapter, offer)
  const { projected } = filter
  // A route that declares no `produces` keeps Fastify's own JSON.
  const isDeclared = adapter.exchange.plan.declaresProduces
  const reshape = () => writeWithConverter(adapter, filter, fastifyJson, value)
  if (filter.reshapes) return reshape()
  if (filter.usesCustomSerializer) return filter.serialize(filter.hide(value))
  if (projected?.hides || (isDeclared && offer.native && projected?.matchesFastify)) {
    const cachedWriter = offer.native ? filter.cachedWriter : undefined
    return cachedWriter ? toTextBody(adapter, cachedWriter(value)) : reshape()
  }
  if (isDeclared && containsSpecialValues(value, filter.unprojectedShape)) return reshape()
  try {
    return filter.serialize(value)
  } catch (error) {
    // Fastify finds no branch of a union for a bigint.
    if (!isDeclared || !projected?.rules || !mayHoldMapOrBigInt(value)) throw error
    return reshape()
  }
}

/** Shapes and writes data, and sets `Content-Type`. */
export function writeData(
  attempt: SendAttempt,
  value: unknown,
  target: WriteTarget,
  filter = new ResponseFilter(attempt.adapter, target.offer),
): MaybePromise<Body> {
  const { adapter } = attempt
  const filterFor = (offer: Offer) => (offer === target.offer ? filter : new ResponseFilter(adapter, offer))
  return writeResult(attempt, target, {
    filtered: (offer) => filterFor(offer).apply(value),
    written: (offer) =>
      whenLoaded(offer.converter!, () =>
        writeWithConverter(adapter, filterFor(offer), offer.converter!, value),
      ),
  })
}

export function writeResult(
  reply: ContentTypeSetter,
  { offer, page }: WriteTarget,
  result: WritableResult,
): MaybePromise<Body> {
  if (!page && !offer.converter) throw noWriterError(offer)
  const writeAs = (other: Offer) => andThen(result.written(other), asString)
  const rendered = page ? page.render(result.filtered(offer), writeAs) : result.written(offer)
  return andThen<RenderedPage, Body>(rendered, (done) => applyPageContentType(reply, done, offer))
}

/**
 * Writes a value in one pass if there is a generated or compiled writer. Otherwise it is filtered to plain data
 * first.
 */
function writeWithConverter(
  adapter: ReplyAdapter,
  filter: ResponseFilter,
  converter: Converter,
  value: unknown,
): MaybePromise<Body> {
  const format = generatedFormatOf(converter, 'write')
  const codegen = format && filter.codegenContext(format, value)
  const compiled = codegen ? undefined : filter.compiledWriter(converter)
  if (compiled) return [compiled(filter.applySerializers(value), filter.context())].flat().join('')
  const direct = codegen && !codegen.takesPlainData && format.write(value, filter.context(value), codegen)
  if (direct) return toTextBody(adapter, direct)
  const data = format ? filter.applyWithoutCopy(value) : filter.apply(value)
  const context = filter.context(data)
  const generated = codegen?.takesPlainData && format!.write(data, context, codegen)
  if (generated) return toTextBody(adapter, generated)
  return adapter.canAwaitWriter ? writeInTurns(converter, data, context) : converter.write!(data, context)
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

export function noWriterError(offer: Offer): Error {
  return connegError(
    'FST_CONNEG_NO_WRITER',
    `No converter writes "${offer.parsed.essence}", so the data cannot be sent. Add a converter for it, or send a string, buffer or stream.`,
  )
}
