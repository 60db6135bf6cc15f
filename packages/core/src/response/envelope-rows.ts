import { Readable } from 'node:stream'
import type { Body, Converter, RowWriter } from '@fastify-conneg/model'
import { writeJson } from '@fastify-conneg/model/converting'
import {
  generatingOf,
  NEXT_LIST,
  PACK,
  ROWS_ONLY,
  rowsProperties,
  whenLoaded,
  type Offer,
  type Packing,
  type WritingLists,
} from '@fastify-conneg/model/internal'
import { ByteChunker, TextChunker, type Chunker } from './chunkers.js'
import type { Envelope, ListedRow } from './envelope.js'
import { Filter } from './filter.js'
import type { Labelled } from './label.js'
import type { Outlet } from './outlet.js'
import type { Target } from './roles.js'
import { RowStream, type RowSource } from './row-stream.js'
import { noWriter, writeResult, type Result } from './write.js'

type Members = Record<string, unknown>

/**
 * Writes an envelope whose lists are iterables. JSON and the formats that hold only rows, such as CSV, stream the
 * rows. The other formats collect them first.
 */
export async function writeEnvelope(
  outlet: Outlet,
  head: Labelled,
  envelope: Envelope,
  source: RowSource,
  target: Target,
): Promise<Body> {
  const { offer, page } = target
  const { converter } = offer
  if (!converter && !page) throw noWriter(offer)
  const filter = new EnvelopeFilter(outlet, offer, envelope)
  const way = page ? undefined : await whenLoaded(converter!, () => wayFor(converter!, offer, filter))
  envelope.read(way?.lists ?? filter.lists)
  if (!way) return writeResult(head, target, await collect(outlet, envelope, source, target))
  await source.peek()
  head.type(way.pack ? offer.mediaType : offer.textType)
  if (outlet.exchange.request.method === 'HEAD') return (source.close(), Readable.from([]))
  const text = await new RowStream(source, way.chunker).open()
  return way.pack ? way.pack(text) : text
}

/** How a format streams an envelope. */
interface Way {
  lists: readonly string[]
  chunker: Chunker
  pack?: Packing[typeof PACK]
}

function wayFor(converter: Converter, offer: Offer, filter: EnvelopeFilter): Way | undefined {
  const { context } = filter
  if (offer.native && !context.pretty) {
    const lists = Object.keys(filter.frame).filter((name) => filter.streams(name))
    return { lists, chunker: new TextChunker(jsonWriter(filter, lists), offer.charset) }
  }
  const writer: (RowWriter & Packing & WritingLists) | undefined =
    ROWS_ONLY in converter ? converter.stream?.(context) : undefined
  if (!writer || filter.lists.length === 0) return undefined
  const { [PACK]: pack, [NEXT_LIST]: nextList } = writer
  const lists = nextList ? filter.lists : filter.lists.slice(0, 1)
  let current = 0
  const row = ({ list, row }: ListedRow) => {
    let text = ''
    for (; lists[current] !== list; current++) text += nextList!()
    return text + writer.row(filter.row(list, row))
  }
  const plain = { start: () => writer.start(), row, end: () => writer.end() }
  return {
    lists,
    pack,
    chunker: filter.generated(converter) ?? new TextChunker(plain, pack ? 'utf-8' : offer.charset),
  }
}

/** Writes the envelope's properties in order, and streams the rows of each list at that list's position. */
function jsonWriter({ frame, context, row: filterRow }: EnvelopeFilter, lists: readonly string[]): RowWriter {
  const names = Object.keys(frame)
  let [written, current] = [0, undefined as string | undefined]
  /** Returns the JSON between the previous row and the first row of `list`. Without a list, it returns the rest. */
  function upTo(list: string | undefined): string {
    let text = current === undefined ? '' : ']'
    for (current = list; written < names.length;) {
      const name = names[written]!
      text += `${written++ > 0 ? ',' : ''}${writeJson(name, context)}:`
      if (name === list) return `${text}[`
      text += lists.includes(name) ? '[]' : writeJson(frame[name], context)
    }
    return `${text}}`
  }
  return {
    start: () => '{',
    row: ({ list, row }: ListedRow) =>
      (list === current ? ',' : upTo(list)) + writeJson(filterRow(list, row), context),
    end: () => upTo(undefined),
  }
}

async function collect(
  outlet: Outlet,
  envelope: Envelope,
  source: RowSource,
  { offer, page }: Target,
): Promise<Result> {
  const taken = (await page?.take?.(source)) as ListedRow[] | undefined
  const own = new EnvelopeFilter(outlet, offer, envelope)
  // Filter each row at once. That copies the row, which matters because a cursor may reuse the object.
  if (!taken) for await (const row of source) own.gather(row as ListedRow)
  source.close()
  function filtered(other: Offer): Members {
    if (!taken) return own.frame
    const filter = new EnvelopeFilter(outlet, other, envelope)
    for (const row of taken) filter.gather(row)
    return filter.frame
  }
  function written(other: Offer) {
    const data = filtered(other)
    return other.converter!.write!(data, new Filter(outlet, other).context(data))
  }
  return { filtered, written: (other) => whenLoaded(other.converter!, () => written(other)) }
}

/** Filters an envelope in parts: its other properties once, and each row as if it were the only one in its list. */
class EnvelopeFilter {
  /** The envelope's data, with empty lists. */
  readonly frame: Members
  /** The names of the `x-rows` lists that the client may see. */
  readonly lists: string[]
  readonly context: ReturnType<Filter['context']>
  readonly #filter: Filter
  readonly #emptied: Members

  constructor(
    outlet: Outlet,
    offer: Offer,
    private readonly envelope: Envelope,
  ) {
    this.#filter = new Filter(outlet, offer)
    this.#emptied = { ...envelope.members, ...Object.fromEntries(envelope.lists.map((name) => [name, []])) }
    this.frame = this.#filter.apply(this.#emptied) as Members
    this.context = this.#filter.context(this.frame)
    this.lists = rowsProperties(this.#filter.shape).map(({ name }) => name)
  }

  streams(name: string): boolean {
    return this.lists.includes(name) && this.envelope.lists.includes(name)
  }

  readonly row = (list: string, row: unknown): unknown =>
    ((this.#filter.apply({ ...this.#emptied, [list]: [row] }) as Members)[list] as unknown[])[0]

  gather({ list, row }: ListedRow): void {
    ;(this.frame[list] as unknown[]).push(this.row(list, row))
  }

  /** Returns a chunker that writes the rows of the first list with generated code, if the format supports that. */
  generated(converter: Converter): Chunker | undefined {
    const list = rowsProperties(this.#filter.shape)[0]!.shape
    const format = generatingOf(converter, 'stream')
    if (!format || list.kind !== 'array' || list.tuple.length > 0) return undefined
    const job = this.#filter.job(format, [], list.items)
    const putter = job && !job.takesData ? format.stream?.(this.context, job, list) : undefined
    return putter && new ByteChunker(putter, (listed) => (listed as ListedRow).row)
  }
}
