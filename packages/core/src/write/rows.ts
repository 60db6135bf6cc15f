import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import type { Offer } from '../choose/offers.js'
import type { RowWriter } from '../contracts.js'
import { connegError } from '../errors.js'
import type { Exchange } from '../exchange.js'
import { whenLoaded } from '../plan/converter-set.js'
import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import { label, noWriter, type Render } from './data.js'
import { commit, proceed } from './fastify-reply.js'
import { Filter } from './filter.js'
import { RowSource, RowStream, type Rows } from './row-stream.js'

/** Sends a list row by row. Nothing goes out before the first row is there, so an early error is an ordinary one. */
export function sendRows(
  exchange: Exchange,
  reply: FastifyReply,
  rows: Rows,
  offer: Offer,
  render?: Render,
): void {
  const source = new RowSource(rows, (error) =>
    reply.log.warn({ err: error }, 'a streamed list failed to close'),
  )
  if (reply.raw.destroyed) source.close()
  else reply.raw.once('close', () => source.close())

  const start = async () => {
    try {
      return await open(exchange, reply, source, offer, render)
    } catch (error) {
      source.close()
      throw error
    }
  }
  proceed(exchange, reply, start, (body) => commit(exchange, reply, body))
}

async function open(
  exchange: Exchange,
  reply: FastifyReply,
  source: RowSource,
  offer: Offer,
  render: Render | undefined,
): Promise<unknown> {
  const first = await source.peek()
  const filter = new Filter(exchange, reply, offer)
  const isList = variantsOf(filter.shape).some(({ kind }) => kind === 'array')
  // `Readable.from` makes an object stream even of text, which Fastify sends as it is.
  const holdsBytes = !first.done && (typeof first.value === 'string' || first.value instanceof Uint8Array)
  if (source.isStream && holdsBytes && !isList) {
    if (exchange.plan.labelsBodies && !reply.hasHeader('content-type')) reply.type(offer.mediaType)
    return Readable.from(source, { objectMode: false })
  }

  const filterRow = isList
    ? (row: unknown) => onlyRow(filter.apply([row]))
    : (row: unknown) => filter.apply(row)
  const context = filter.context()
  if (!isList) context.shape = listOf(context.shape)
  const { converter } = offer
  const writer =
    converter && !render ? await whenLoaded(converter, () => converter.stream?.(context)) : undefined
  if (writer) {
    reply.type(offer.textType)
    if (exchange.request.method !== 'HEAD')
      return new RowStream(source, filtering(writer, filterRow), offer.charset).open()
    source.close()
    return Readable.from([])
  }

  const list: unknown[] = []
  for await (const row of source) list.push(filterRow(row))
  let body = render ? render(list) : converter?.write!(list, context)
  for (const extension of exchange.plan.core.extensions)
    body ??= extension.write?.(exchange, reply, list, offer)
  if (body === undefined) throw noWriter(offer)
  return label(reply, await body, offer)
}

function filtering(writer: RowWriter, filterRow: (row: unknown) => unknown): RowWriter {
  return { start: () => writer.start(), row: (row) => writer.row(filterRow(row)), end: () => writer.end() }
}

function onlyRow(list: unknown): unknown {
  if (Array.isArray(list) && list.length === 1) return list[0]
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    "The route's serializer turns a list into something else, so it cannot be streamed.",
  )
}

const lists = new WeakMap<Shape, Shape>()

function listOf(items: Shape): Shape {
  if (!lists.has(items)) lists.set(items, { kind: 'array', items, tuple: [], nullable: false, keywords: {} })
  return lists.get(items)!
}
