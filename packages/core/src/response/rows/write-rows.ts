import { Readable } from 'node:stream'
import type { Body, Converter, RowWriter, Shape, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import {
  heartbeatOf,
  isEvent,
  unwrapEvent,
  whenLoaded,
  type Offer,
} from '@fastify-conneg/model/internal/converters'
import { fits, isObject, rowsProperty, variantsOf } from '@fastify-conneg/model/internal/schema'
import { rowShapeOf } from '@fastify-conneg/model/internal/shaping'
import {
  generatedFormatOf,
  WRAP_IN_CONTAINER,
  type ContainerWriter,
} from '@fastify-conneg/model/internal/writing'
import { isNodeStream, type Rows } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { WriteTarget } from '../roles.js'
import type { SendAttempt } from '../state/send-attempt.js'
import type { OpenStreams } from '../streams/open-streams.js'
import type { ContentTypeSetter } from '../writing/content-type.js'
import { describesText, offerForFinishedBody, writesEvents } from '../writing/finished-body.js'
import { ResponseFilter } from '../writing/response-filter.js'
import { noWriterError, writeResult, type WritableResult } from '../writing/write-data.js'
import { ByteChunker, TextChunker, type Chunker } from './chunkers.js'
import { StreamedEnvelope } from './envelope.js'
import { EventStream } from './event-stream.js'
import { RowSource, RowStream } from './row-stream.js'
import { writeEnvelope } from './write-envelope.js'

/** Reads the first row on behalf of the writer. `isText` checks whether an item is text rather than a row. */
type PeekFirstRow = (isText: (first: IteratorResult<unknown>) => boolean) => Promise<IteratorResult<unknown>>

/**
 * Writes a list row by row. Nothing is sent before the first row has arrived, so an error until then gets a normal
 * error response.
 */
export async function writeRows(
  attempt: SendAttempt,
  rows: Rows,
  target: WriteTarget,
  openStreams: OpenStreams,
  peek?: PeekFirstRow,
): Promise<Body> {
  const { adapter } = attempt
  const { reply, exchange } = adapter
  const { offer, page } = target
  const { converter } = offer
  const type = reply.getHeader('content-type')
  const hasAppType = type !== undefined
  // If the app has set a type, the `onSend` hooks may run before the body exists. A type that they set is kept.
  const typeSetter: ContentTypeSetter = {
    type: (own) => (!hasAppType || reply.getHeader('content-type') === type) && attempt.type(own),
  }
  const source = new RowSource(rows, openStreams)
  const envelope = StreamedEnvelope.of(rows)
  if (envelope) return writeEnvelope(adapter, typeSetter, envelope, source, target)
  const heartbeat = page ? undefined : heartbeatOf(converter)
  const filter = new RowFilter(adapter, offer)
  // An event stream waits for its first item only if that may be the app's own text, which Fastify would wait for
  // too.
  const isNamedByType = hasAppType || !writesEvents(offer)
  const waits = !heartbeat || (isNamedByType && isNodeStream(rows) && exchange.request.method !== 'HEAD')
  const isText = (item: IteratorResult<unknown>) =>
    isNodeStream(rows) && holdsTextOrBytes(item, filter, offer, hasAppType)
  if (waits && isText(await source.peek(peek?.(isText)))) {
    const own = offerForFinishedBody(adapter)
    if (own) typeSetter.type(own.mediaType)
    return Readable.from(source, { objectMode: false })
  }

  // Fail now: an endless list must not be collected when there is no writer for it.
  if (!converter && !page) throw noWriterError(offer)
  const writer = page ? undefined : await whenLoaded(converter!, () => converter!.stream?.(filter.context))
  if (!writer) return writeResult(typeSetter, target, await collectRows(adapter, source, target))
  const wrapInContainer = (writer as ContainerWriter)[WRAP_IN_CONTAINER]
  typeSetter.type(wrapInContainer ? offer.mediaType : offer.textContentType)
  if (heartbeat && exchange.request.method !== 'HEAD') {
    const isPreformatted = (value: unknown) => isText({ done: false, value })
    return new EventStream(source, filter.wrapWriter(writer), { heartbeat, isPreformatted }).attachTo(reply)
  }
  if (exchange.request.method !== 'HEAD') {
    const chunker =
      filter.generatedChunker(converter!) ??
      new TextChunker(filter.wrapWriter(writer), wrapInContainer ? 'utf-8' : offer.charset)
    const text = await new RowStream(source, chunker).open()
    return wrapInContainer ? wrapInContainer(text) : text
  }
  source.close()
  return Readable.from([])
}

/**
 * Whether an object stream holds text or bytes rather than rows, judging by its first item. `Readable.from` creates
 * an object stream even for text, and Fastify sends that unchanged.
 */
function holdsTextOrBytes(
  { done, value }: IteratorResult<unknown, unknown>,
  rows: RowFilter,
  offer: Offer,
  hasAppType: boolean,
): boolean {
  if (done) return !rows.hasListSchema && (hasAppType || !offer.converter?.stream)
  if (typeof value !== 'string') return value instanceof Uint8Array
  const row = rowShapeOf(rows.context.shape)
  // An array schema with untyped items could just as well describe JSON text that the handler has written.
  const describesRows = writesEvents(offer)
    ? rows.hasListSchema || rows.describesText
    : rows.hasListSchema && variantsOf(row).some(({ kind }) => kind === 'scalar')
  return hasAppType || !describesRows || !fits(row, value)
}

async function collectRows(
  adapter: ReplyAdapter,
  source: RowSource,
  { offer, page }: WriteTarget,
): Promise<WritableResult> {
  const pageRows = await page?.readRows?.(source)
  const list = pageRows ?? []
  // Filter each row at once. That copies the row, which matters because a cursor may reuse the object.
  const filter = new RowFilter(adapter, offer)
  if (!pageRows) for await (const row of source) list.push(filter.apply(row))
  source.close()
  const filtered = (other: Offer) => (pageRows ? list.map(new RowFilter(adapter, other).apply) : list)
  const written = (other: Offer) =>
    other.converter!.write!(filtered(other), new RowFilter(adapter, other).context)
  return { filtered, written: (other) => whenLoaded(other.converter!, () => written(other)) }
}

/** Filters rows one by one. The response schema may describe the whole list or one row. */
class RowFilter {
  readonly hasListSchema: boolean
  readonly context: WriteContext
  readonly apply: (row: unknown) => unknown
  readonly #filter: ResponseFilter

  constructor(adapter: ReplyAdapter, offer: Offer) {
    const filter = (this.#filter = new ResponseFilter(adapter, offer))
    this.hasListSchema = variantsOf(filter.shape).some(({ kind }) => kind === 'array')
    this.apply = this.#forRows((value) => filter.apply(value))
    this.context = filter.context()
    if (!this.hasListSchema) this.context.shape = listShapeOf(this.context.shape)
  }

  get describesText(): boolean {
    return describesText(this.#filter)
  }

  #forRows(filter: (value: unknown) => unknown): (row: unknown) => unknown {
    if (this.hasListSchema) return (row) => onlyRow(filter([unwrapEvent(row)]))
    const envelope = rowsProperty(this.#filter.shape)
    return envelope
      ? (row) => checkRowNotEmptied(filter(unwrapEvent(row)), envelope.name)
      : (row) => filter(unwrapEvent(row))
  }

  /** Returns a chunker that uses generated code, if the format supports that and all rows have the same shape. */
  generatedChunker(converter: Converter): Chunker | undefined {
    const { shape } = this.#filter
    const list = this.hasListSchema ? shape : listShapeOf(shape)
    const format = generatedFormatOf(converter, 'stream')
    if (!format || list.kind !== 'array' || list.tuple.length > 0 || rowsProperty(shape)) return undefined
    const codegen = this.#filter.codegenContext(format, [], list.items)
    const rowWriter = codegen && format.stream?.(this.context, codegen, list)
    return (
      rowWriter &&
      new ByteChunker(
        rowWriter,
        codegen.takesPlainData ? this.#forRows((value) => this.#filter.applyWithoutCopy(value)) : unwrapEvent,
      )
    )
  }

  /** Returns a writer that filters each row before writing it. */
  wrapWriter(writer: RowWriter): RowWriter {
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
function checkRowNotEmptied(data: unknown, rows: string): unknown {
  if (!isObject(data) || Object.keys(data).length > 0) return data
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `A streamed row has nothing of the response schema, which is an envelope around "${rows}". Give the route the schema of the list, or return the envelope with the rows in it.`,
  )
}

const listShapes = new WeakMap<Shape, Shape>()

function listShapeOf(items: Shape): Shape {
  if (!listShapes.has(items))
    listShapes.set(items, { kind: 'array', items, tuple: [], nullable: false, keywords: {} })
  return listShapes.get(items)!
}
