import { Readable } from 'node:stream'
import type { Body, Converter, RowWriter } from '@fastify-conneg/model'
import { whenLoaded, type Offer } from '@fastify-conneg/model/internal/converters'
import { rowsProperties } from '@fastify-conneg/model/internal/schema'
import {
  generatedFormatOf,
  NEXT_LIST,
  ROWS_ONLY,
  WRAP_IN_CONTAINER,
  writeJson,
  type ContainerWriter,
  type MultiListWriter,
} from '@fastify-conneg/model/internal/writing'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { WriteTarget } from '../roles.js'
import type { ContentTypeSetter } from '../writing/content-type.js'
import { ResponseFilter } from '../writing/response-filter.js'
import { noWriterError, writeResult, type WritableResult } from '../writing/write-data.js'
import { ByteChunker, TextChunker, type Chunker } from './chunkers.js'
import type { EnvelopeRow, StreamedEnvelope } from './envelope.js'
import { RowStream, type RowSource } from './row-stream.js'

type Members = Record<string, unknown>

/**
 * Writes an envelope whose lists are iterables. JSON and the formats that hold only rows, such as CSV, stream the
 * rows. The other formats collect them first.
 */
export async function writeEnvelope(
  adapter: ReplyAdapter,
  typeSetter: ContentTypeSetter,
  envelope: StreamedEnvelope,
  source: RowSource,
  target: WriteTarget,
): Promise<Body> {
  const { offer, page } = target
  const { converter } = offer
  if (!converter && !page) throw noWriterError(offer)
  const filter = new EnvelopeFilter(adapter, offer, envelope)
  const streaming = page
    ? undefined
    : await whenLoaded(converter!, () => streamingFor(converter!, offer, filter))
  envelope.selectLists(streaming?.lists ?? filter.lists)
  if (!streaming)
    return writeResult(typeSetter, target, await collectEnvelope(adapter, envelope, source, target))
  await source.peek()
  typeSetter.type(streaming.wrapInContainer ? offer.mediaType : offer.textContentType)
  if (adapter.exchange.request.method === 'HEAD') return (source.close(), Readable.from([]))
  const text = await new RowStream(source, streaming.chunker).open()
  return streaming.wrapInContainer ? streaming.wrapInContainer(text) : text
}

/** How a format streams an envelope. */
interface EnvelopeStreaming {
  lists: readonly string[]
  chunker: Chunker
  wrapInContainer?: ContainerWriter[typeof WRAP_IN_CONTAINER]
}

function streamingFor(
  converter: Converter,
  offer: Offer,
  filter: EnvelopeFilter,
): EnvelopeStreaming | undefined {
  const { context } = filter
  if (offer.native && !context.pretty) {
    const lists = Object.keys(filter.data).filter((name) => filter.isStreamedList(name))
    return { lists, chunker: new TextChunker(jsonWriter(filter, lists), offer.charset) }
  }
  const writer: (RowWriter & ContainerWriter & MultiListWriter) | undefined =
    ROWS_ONLY in converter ? converter.stream?.(context) : undefined
  if (!writer || filter.lists.length === 0) return undefined
  const { [WRAP_IN_CONTAINER]: wrapInContainer, [NEXT_LIST]: nextList } = writer
  const lists = nextList ? filter.lists : filter.lists.slice(0, 1)
  let current = 0
  const row = ({ list, row }: EnvelopeRow) => {
    let text = ''
    for (; lists[current] !== list; current++) text += nextList!()
    return text + writer.row(filter.filterRow(list, row))
  }
  const genericWriter = { start: () => writer.start(), row, end: () => writer.end() }
  return {
    lists,
    wrapInContainer,
    chunker:
      filter.generatedChunker(converter) ??
      new TextChunker(genericWriter, wrapInContainer ? 'utf-8' : offer.charset),
  }
}

/** Writes the envelope's properties in order, and streams the rows of each list at that list's position. */
function jsonWriter({ data, context, filterRow }: EnvelopeFilter, lists: readonly string[]): RowWriter {
  const names = Object.keys(data)
  let [written, current] = [0, undefined as string | undefined]
  /** Returns the JSON between the previous row and the first row of `list`. Without a list, it returns the rest. */
  function upTo(list: string | undefined): string {
    let text = current === undefined ? '' : ']'
    for (current = list; written < names.length;) {
      const name = names[written]!
      text += `${written++ > 0 ? ',' : ''}${writeJson(name, context)}:`
      if (name === list) return `${text}[`
      text += lists.includes(name) ? '[]' : writeJson(data[name], context)
    }
    return `${text}}`
  }
  return {
    start: () => '{',
    row: ({ list, row }: EnvelopeRow) =>
      (list === current ? ',' : upTo(list)) + writeJson(filterRow(list, row), context),
    end: () => upTo(undefined),
  }
}

async function collectEnvelope(
  adapter: ReplyAdapter,
  envelope: StreamedEnvelope,
  source: RowSource,
  { offer, page }: WriteTarget,
): Promise<WritableResult> {
  const pageRows = (await page?.readRows?.(source)) as EnvelopeRow[] | undefined
  const own = new EnvelopeFilter(adapter, offer, envelope)
  // Filter each row at once. That copies the row, which matters because a cursor may reuse the object.
  if (!pageRows) for await (const row of source) own.addRow(row as EnvelopeRow)
  source.close()
  function filtered(other: Offer): Members {
    if (!pageRows) return own.data
    const filter = new EnvelopeFilter(adapter, other, envelope)
    for (const row of pageRows) filter.addRow(row)
    return filter.data
  }
  function written(other: Offer) {
    const data = filtered(other)
    return other.converter!.write!(data, new ResponseFilter(adapter, other).context(data))
  }
  return { filtered, written: (other) => whenLoaded(other.converter!, () => written(other)) }
}

/** Filters an envelope in parts: its other properties once, and each row as if it were the only one in its list. */
class EnvelopeFilter {
  /** The envelope's data, with empty lists. */
  readonly data: Members
  /** The names of the `x-rows` lists that the client may see. */
  readonly lists: string[]
  readonly context: ReturnType<ResponseFilter['context']>
  readonly #filter: ResponseFilter
  readonly #withEmptyLists: Members

  constructor(
    adapter: ReplyAdapter,
    offer: Offer,
    private readonly envelope: StreamedEnvelope,
  ) {
    this.#filter = new ResponseFilter(adapter, offer)
    this.#withEmptyLists = {
      ...envelope.members,
      ...Object.fromEntries(envelope.lists.map((name) => [name, []])),
    }
    this.data = this.#filter.apply(this.#withEmptyLists) as Members
    this.context = this.#filter.context(this.data)
    this.lists = rowsProperties(this.#filter.shape).map(({ name }) => name)
  }

  isStreamedList(name: string): boolean {
    return this.lists.includes(name) && this.envelope.lists.includes(name)
  }

  readonly filterRow = (list: string, row: unknown): unknown =>
    ((this.#filter.apply({ ...this.#withEmptyLists, [list]: [row] }) as Members)[list] as unknown[])[0]

  addRow({ list, row }: EnvelopeRow): void {
    ;(this.data[list] as unknown[]).push(this.filterRow(list, row))
  }

  /** Returns a chunker that writes the rows of the first list with generated code, if the format supports that. */
  generatedChunker(converter: Converter): Chunker | undefined {
    const list = rowsProperties(this.#filter.shape)[0]!.shape
    const format = generatedFormatOf(converter, 'stream')
    if (!format || list.kind !== 'array' || list.tuple.length > 0) return undefined
    const codegen = this.#filter.codegenContext(format, [], list.items)
    const rowWriter =
      codegen && !codegen.takesPlainData ? format.stream?.(this.context, codegen, list) : undefined
    return rowWriter && new ByteChunker(rowWriter, (listed) => (listed as EnvelopeRow).row)
  }
}
