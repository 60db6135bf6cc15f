import { Readable } from 'node:stream'
import type { Body, Converter, RowWriter, Shape, WriteContext } from '@fastify-conneg/model'
import {
  connegError,
  dataOf,
  fits,
  generatingOf,
  heartbeatOf,
  isEvent,
  isObject,
  PACK,
  rowShapeOf,
  rowsProperty,
  variantsOf,
  whenLoaded,
  type Offer,
  type Packing,
} from '@fastify-conneg/model/internal'
import type { Attempt } from './attempt.js'
import { ByteChunker, TextChunker, type Chunker } from './chunkers.js'
import { isNodeStream, type Rows } from './content.js'
import { writeEnvelope } from './envelope-rows.js'
import { Envelope } from './envelope.js'
import { Filter } from './filter.js'
import { describesText, offerForFinished, writesEvents } from './finished.js'
import type { Holdings } from './holdings.js'
import type { Labelled } from './label.js'
import { LiveStream } from './live-stream.js'
import type { Outlet } from './outlet.js'
import type { Target } from './roles.js'
import { RowSource, RowStream } from './row-stream.js'
import { noWriter, writeResult, type Result } from './write.js'

/** Reads the first row on behalf of the writer. `isText` checks whether an item is text rather than a row. */
type Peek = (isText: (first: IteratorResult<unknown>) => boolean) => Promise<IteratorResult<unknown>>

/**
 * Writes a list row by row. Nothing is sent before the first row has arrived, so an error until then gets a normal
 * error response.
 */
export async function writeRows(
  attempt: Attempt,
  rows: Rows,
  target: Target,
  holdings: Holdings,
  peek?: Peek,
): Promise<Body> {
  const { outlet } = attempt
  const { reply, exchange } = outlet
  const { offer, page } = target
  const { converter } = offer
  const type = reply.getHeader('content-type')
  const typed = type !== undefined
  // If the app has set a type, the `onSend` hooks may run before the body exists. A type that they set is kept.
  const head: Labelled = {
    type: (own) => (!typed || reply.getHeader('content-type') === type) && attempt.type(own),
  }
  const source = new RowSource(rows, holdings)
  const envelope = Envelope.of(rows)
  if (envelope) return writeEnvelope(outlet, head, envelope, source, target)
  const heartbeat = page ? undefined : heartbeatOf(converter)
  const filter = new RowFilter(outlet, offer)
  // An event stream waits for its first item only if that may be the app's own text, which Fastify would wait for
  // too.
  const isNamedByType = typed || !writesEvents(offer)
  const waits = !heartbeat || (isNamedByType && isNodeStream(rows) && exchange.request.method !== 'HEAD')
  const isText = (item: IteratorResult<unknown>) =>
    isNodeStream(rows) && holdsBytes(item, filter, offer, typed)
  if (waits && isText(await source.peek(peek?.(isText)))) {
    const own = offerForFinished(outlet)
    if (own) head.type(own.mediaType)
    return Readable.from(source, { objectMode: false })
  }

  // Fail now: an endless list must not be collected when there is no writer for it.
  if (!converter && !page) throw noWriter(offer)
  const writer = page ? undefined : await whenLoaded(converter!, () => converter!.stream?.(filter.context))
  if (!writer) return writeResult(head, target, await collect(outlet, source, target))
  const pack = (writer as Packing)[PACK]
  head.type(pack ? offer.mediaType : offer.textType)
  if (heartbeat && exchange.request.method !== 'HEAD') {
    const isFinished = (value: unknown) => isText({ done: false, value })
    return new LiveStream(source, filter.before(writer), { heartbeat, isFinished }).sendAs(reply)
  }
  if (exchange.request.method !== 'HEAD') {
    const chunker =
      filter.generated(converter!) ?? new TextChunker(filter.before(writer), pack ? 'utf-8' : offer.charset)
    const text = await new RowStream(source, chunker).open()
    return pack ? pack(text) : text
  }
  source.close()
  return Readable.from([])
}

/**
 * Whether an object stream holds text or bytes rather than rows, judging by its first item. `Readable.from` creates
 * an object stream even for text, and Fastify sends that unchanged.
 */
function holdsBytes(
  { done, value }: IteratorResult<unknown, unknown>,
  rows: RowFilter,
  offer: Offer,
  typed: boolean,
): boolean {
  if (done) return !rows.hasListSchema && (typed || !offer.converter?.stream)
  if (typeof value !== 'string') return value instanceof Uint8Array
  const row = rowShapeOf(rows.context.shape)
  // An array schema with untyped items could just as well describe JSON text that the handler has written.
  const describesRows = writesEvents(offer)
    ? rows.hasListSchema || rows.describesText
    : rows.hasListSchema && variantsOf(row).some(({ kind }) => kind === 'scalar')
  return typed || !describesRows || !fits(row, value)
}

async function collect(outlet: Outlet, source: RowSource, { offer, page }: Target): Promise<Result> {
  const taken = await page?.take?.(source)
  const list = taken ?? []
  // Filter each row at once. That copies the row, which matters because a cursor may reuse the object.
  const filter = new RowFilter(outlet, offer)
  if (!taken) for await (const row of source) list.push(filter.apply(row))
  source.close()
  const filtered = (other: Offer) => (taken ? list.map(new RowFilter(outlet, other).apply) : list)
  const written = (other: Offer) =>
    other.converter!.write!(filtered(other), new RowFilter(outlet, other).context)
  return { filtered, written: (other) => whenLoaded(other.converter!, () => written(other)) }
}

/** Filters rows one by one. The response schema may describe the whole list or one row. */
class RowFilter {
  readonly hasListSchema: boolean
  readonly context: WriteContext
  readonly apply: (row: unknown) => unknown
  readonly #filter: Filter

  constructor(outlet: Outlet, offer: Offer) {
    const filter = (this.#filter = new Filter(outlet, offer))
    this.hasListSchema = variantsOf(filter.shape).some(({ kind }) => kind === 'array')
    this.apply = this.#forRows((value) => filter.apply(value))
    this.context = filter.context()
    if (!this.hasListSchema) this.context.shape = listOf(this.context.shape)
  }

  get describesText(): boolean {
    return describesText(this.#filter)
  }

  #forRows(filter: (value: unknown) => unknown): (row: unknown) => unknown {
    if (this.hasListSchema) return (row) => onlyRow(filter([dataOf(row)]))
    const envelope = rowsProperty(this.#filter.shape)
    return envelope ? (row) => asEnvelope(filter(dataOf(row)), envelope.name) : (row) => filter(dataOf(row))
  }

  /** Returns a chunker that uses generated code, if the format supports that and all rows have the same shape. */
  generated(converter: Converter): Chunker | undefined {
    const { shape } = this.#filter
    const list = this.hasListSchema ? shape : listOf(shape)
    const format = generatingOf(converter, 'stream')
    if (!format || list.kind !== 'array' || list.tuple.length > 0 || rowsProperty(shape)) return undefined
    const job = this.#filter.job(format, [], list.items)
    const putter = job && format.stream?.(this.context, job, list)
    return (
      putter &&
      new ByteChunker(putter, job.takesData ? this.#forRows((value) => this.#filter.lend(value)) : dataOf)
    )
  }

  /** Returns a writer that filters each row before writing it. */
  before(writer: RowWriter): RowWriter {
    return {
      start: () => writer.start(),
      row: (row) =>
        writer.eventRow && isEvent(row)
          ? writer.eventRow(this.apply(row), row.fields)
          : writer.row(this.apply(row)),
      end: () => writer.end(),
    }
  }
}

function onlyRow(list: unknown): unknown {
  if (Array.isArray(list) && list.length === 1) return list[0]
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    "The route's serializer turns a list into something else, so it cannot be streamed.",
  )
}

/**
 * Throws if an envelope's schema has emptied a row. That happens when a handler streams rows without their envelope.
 */
function asEnvelope(data: unknown, rows: string): unknown {
  if (!isObject(data) || Object.keys(data).length > 0) return data
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `A streamed row has nothing of the response schema, which is an envelope around "${rows}". Give the route the schema of the list, or return the envelope with the rows in it.`,
  )
}

const lists = new WeakMap<Shape, Shape>()

function listOf(items: Shape): Shape {
  if (!lists.has(items)) lists.set(items, { kind: 'array', items, tuple: [], nullable: false, keywords: {} })
  return lists.get(items)!
}
