import type { Shape } from '@fastify-conneg/model'
import {
  anyShape,
  connegError,
  isUtf8Charset,
  itemShape,
  parseMediaType,
  variantsOf,
} from '@fastify-conneg/model/internal'
import type { Codec } from './codec.js'
import { itemsOf } from './json-items.js'
import { checkSize, linesOf, wholeOf, type Bound, type Chunks } from './pieces.js'
import { checkFit, readBody, unreadable, type Expected } from './response.js'
import type { Head } from './transfer.js'

const OPEN = Buffer.from('[')
const CLOSE = Buffer.from(']')
// A byte-order mark of UTF-8, and white space.
const BLANK = [0xef, 0xbb, 0xbf, 0x20, 0x09, 0x0a, 0x0d]
const UTF_16_MARK = [0xfe, 0xff]

export function checkListSchema(shape: Shape): void {
  if (variantsOf(shape).some(({ kind }) => kind === 'array' || kind === 'any')) return
  throw connegError(
    'FST_CONNEG_BAD_OPTION',
    `rows() takes the schema of the whole list. Give { type: 'array', items } as "schema.response".`,
  )
}

/** The rows of a list, each checked against its part of the schema. */
export async function* readRows(
  head: Head,
  chunks: Chunks,
  codec: Codec,
  expected: Expected,
): AsyncGenerator<unknown, void> {
  const variants = variantsOf(codec.shapeOf(expected.schema))
  const lists = variants.filter(({ kind }) => kind === 'array' || kind === 'any')
  let index = 0
  for await (const rows of batchesOf(head, chunks, codec, expected)) {
    for (const row of rows) {
      const shapes = lists.map((list) => (list.kind === 'array' && itemShape(list, index)) || anyShape)
      checkFit(row, shapes, `body/${index++}`, head, expected)
      yield row
    }
  }
}

/** The rows one at a time where the body can be cut between them, and else all at once. */
async function* batchesOf(
  head: Head,
  body: Chunks,
  codec: Codec,
  expected: Expected,
): AsyncGenerator<unknown[], void> {
  const contentType = head.headers.get('content-type')
  const mediaType = parseMediaType(contentType ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  const { first, chunks } = await peek(body, expected)
  const isUtf8 = isUtf8Charset(mediaType?.parameters.charset ?? 'utf-8') && !UTF_16_MARK.includes(first ?? 0)
  const format = converter && isUtf8 && codec.isBuiltIn(converter) ? converter.name : undefined
  const read = (bytes: Buffer, place: string) =>
    codec.read(converter!, bytes, mediaType!, undefined).catch((cause: Error) => {
      throw unreadable(expected.label, `${mediaType!.essence} whose ${place}, taken alone,`, cause)
    }) as Promise<unknown[]>

  let count = 0
  if (format === 'ndjson') {
    for await (const { bytes } of linesOf(chunks, expected)) yield await read(bytes, `line ${++count}`)
  } else if (format === 'json' && first === OPEN[0]) {
    for await (const item of itemsOf(chunks, expected))
      yield await read(Buffer.concat([OPEN, item, CLOSE]), `row ${++count}`)
  } else {
    const list = await readBody(await wholeOf(chunks, expected), contentType, codec, expected)
    if (!Array.isArray(list)) {
      throw connegError(
        'FST_CONNEG_INVALID_RESPONSE',
        `${expected.label} answered ${head.status} with a body that is no list. Use get(), or give the list's schema if the format needs one.`,
      )
    }
    yield list
  }
}

/** The first byte of a body that is not blank, and the body from its start. */
async function peek(body: Chunks, bound: Bound): Promise<{ first: number | undefined; chunks: Chunks }> {
  const iterator = body[Symbol.asyncIterator]()
  const seen: Buffer[] = []
  let first: number | undefined
  for (let size = 0; first === undefined;) {
    checkSize(size, 'a blank start', bound)
    const next = await iterator.next()
    if (next.done) break
    seen.push(next.value)
    size += next.value.length
    first = next.value.find((byte) => !BLANK.includes(byte))
  }
  async function* chunks() {
    yield* seen.splice(0)
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return { first, chunks: chunks() }
}
