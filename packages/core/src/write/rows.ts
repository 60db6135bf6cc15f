import { Readable } from 'node:stream'
import type { RowWriter, Shape, WriteContext } from '@fastify-conneg/model'
import {
  connegError,
  fits,
  rowShapeOf,
  variantsOf,
  whenLoaded,
  type Offer,
} from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Exchange } from '../exchange.js'
import { noWriter, writeWhole, type HandlerResult, type Render, type Writing } from './data.js'
import { commit, proceed } from './fastify-reply.js'
import { Filter } from './filter.js'
import { offerForFinished } from './finished.js'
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
      // Rows without end must not be collected for a writer that is not there.
      if (reply.hasHeader('content-type') && !offer.converter && !render) throw noWriter(offer)
      return await open(exchange, reply, source, { offer, render }, reply.hasHeader('content-type'))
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
  { offer, render }: Writing,
  typed: boolean,
): Promise<unknown> {
  const first = await source.peek()
  const rows = new RowFilter(exchange, reply, offer)
  if (source.isStream && holdsBytes(first, rows, offer, typed)) {
    const own = offerForFinished(exchange, reply)
    if (own) reply.type(own.mediaType)
    return Readable.from(source, { objectMode: false })
  }

  const { converter } = offer
  const writer =
    converter && !render ? await whenLoaded(converter, () => converter.stream?.(rows.context)) : undefined
  if (!writer)
    return writeWhole(exchange, reply, { offer, render }, await collect(exchange, reply, source, offer))
  reply.type(offer.textType)
  if (exchange.request.method !== 'HEAD')
    return new RowStream(source, rows.before(writer), offer.charset).open()
  source.close()
  return Readable.from([])
}

/** `Readable.from` makes an object stream even of text, which Fastify sends as it is. `typed` says that the handler has set a type. */
function holdsBytes(
  { done, value }: IteratorResult<unknown, unknown>,
  rows: RowFilter,
  offer: Offer,
  typed: boolean,
): boolean {
  if (done) return !rows.hasListSchema && (typed || !offer.converter?.stream)
  if (typeof value !== 'string') return value instanceof Uint8Array
  return typed || !rows.hasListSchema || !fits(rowShapeOf(rows.context.shape), value)
}

async function collect(
  exchange: Exchange,
  reply: FastifyReply,
  source: RowSource,
  offer: Offer,
): Promise<HandlerResult> {
  let taken: Promise<unknown[]> | undefined
  for (const extension of exchange.plan.core.extensions)
    taken ??= extension.collect?.(exchange, source, offer)
  const list = (await taken) ?? []
  // Filtering at once copies each row, which a cursor may go on to reuse.
  const filter = new RowFilter(exchange, reply, offer)
  if (!taken) for await (const row of source) list.push(filter.apply(row))
  source.close()
  const filtered = (other: Offer) => (taken ? list.map(new RowFilter(exchange, reply, other).apply) : list)
  const written = (other: Offer) =>
    other.converter!.write!(filtered(other), new RowFilter(exchange, reply, other).context)
  return { filtered, written: (other) => whenLoaded(other.converter!, () => written(other)) }
}

/** Filters rows one by one, under a response schema for the list or for one row. */
class RowFilter {
  readonly hasListSchema: boolean
  readonly context: WriteContext
  readonly apply: (row: unknown) => unknown

  constructor(exchange: Exchange, reply: FastifyReply, offer: Offer) {
    const filter = new Filter(exchange, reply, offer)
    this.hasListSchema = variantsOf(filter.shape).some(({ kind }) => kind === 'array')
    this.apply = this.hasListSchema ? (row) => onlyRow(filter.apply([row])) : (row) => filter.apply(row)
    this.context = filter.context()
    if (!this.hasListSchema) this.context.shape = listOf(this.context.shape)
  }

  before(writer: RowWriter): RowWriter {
    return { start: () => writer.start(), row: (row) => writer.row(this.apply(row)), end: () => writer.end() }
  }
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
