import type { Converter, Shape } from '@fastify-conneg/model'
import { connegError, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import { hasRowReader } from '@fastify-conneg/model/internal/reading'
import { anyShape, itemShape, variantsOf } from '@fastify-conneg/model/internal/schema'
import { readAll, type Chunks } from './chunks.js'
import type { Codec } from './codec.js'
import { checkSchema, readBody, unreadableError, type ResponseExpectations } from './response.js'
import type { ResponseHead } from './transfer.js'

const listsIn = (shape: Shape) => variantsOf(shape).filter(({ kind }) => kind === 'array' || kind === 'any')

export function checkListSchema(shape: Shape): void {
  if (listsIn(shape).length > 0) return
  throw connegError(
    'FST_CONNEG_BAD_OPTION',
    `rows() takes the schema of the whole list. Give { type: 'array', items } as "schema.response".`,
  )
}

/** Reads the rows of a list, and checks each against the schema for its item. */
export async function* readRows(
  head: ResponseHead,
  chunks: Chunks,
  codec: Codec,
  expected: ResponseExpectations,
): AsyncGenerator<unknown, void> {
  const mediaType = parseMediaType(head.headers.get('content-type') ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  const batches =
    converter && hasRowReader(converter)
      ? readBatches(chunks, converter, mediaType, codec, expected)
      : [await readBufferedList(head, chunks, codec, expected)]
  const lists = listsIn(codec.shapeOf(expected.schema))
  let index = 0
  for await (const rows of batches) {
    for (const row of rows) {
      const shapes = lists.map((list) => (list.kind === 'array' && itemShape(list, index)) || anyShape)
      checkSchema(row, shapes, `body/${index++}`, head, expected)
      yield row
    }
  }
}

/** Yields batches of rows while they arrive. Throws at the first row that cannot be read. */
async function* readBatches(
  chunks: Chunks,
  converter: Converter,
  mediaType: MediaType,
  codec: Codec,
  { label, schema, bodyLimit }: ResponseExpectations,
): AsyncGenerator<readonly unknown[], void> {
  // A timeout, an abort or a lost connection also passes through the reader. It must not be reported as an invalid
  // body.
  let hasTransferFailed = false
  async function* watched() {
    try {
      yield* chunks
    } catch (error) {
      hasTransferFailed = true
      throw error
    }
  }
  try {
    for await (const { rows, table } of codec.readRows(converter, watched(), mediaType, schema, bodyLimit)) {
      const fault = table?.cellErrors[0]
      yield fault ? rows.slice(0, fault.record) : rows
      if (fault) throw fault.error
    }
  } catch (error) {
    if (hasTransferFailed) throw error
    const cause = error as ConnegError
    cause.message = cause.message.replace('(limits.rowBytes)', '(bodyLimit)')
    throw unreadableError(label, `${mediaType.essence} that`, cause)
  }
}

async function readBufferedList(
  head: ResponseHead,
  chunks: Chunks,
  codec: Codec,
  expected: ResponseExpectations,
): Promise<unknown[]> {
  const list = await readBody(
    await readAll(chunks, expected),
    head.headers.get('content-type'),
    codec,
    expected,
  )
  if (Array.isArray(list)) return list as unknown[]
  throw connegError(
    'FST_CONNEG_INVALID_RESPONSE',
    `${expected.label} answered ${head.status} with a body that is no list. Use get(), or give the list's schema if the format needs one.`,
  )
}
