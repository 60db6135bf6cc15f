import type { Converter, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  connegError,
  itemShape,
  parseMediaType,
  readsRows,
  variantsOf,
  type ConnegError,
  type MediaType,
} from '@fastify-conneg/model/internal'
import type { Codec } from './codec.js'
import { wholeOf, type Chunks } from './pieces.js'
import { checkFit, readBody, unreadable, type Expected } from './response.js'
import type { Head } from './transfer.js'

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
  head: Head,
  chunks: Chunks,
  codec: Codec,
  expected: Expected,
): AsyncGenerator<unknown, void> {
  const mediaType = parseMediaType(head.headers.get('content-type') ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  const batches =
    converter && readsRows(converter)
      ? batchesOf(chunks, converter, mediaType, codec, expected)
      : [await wholeList(head, chunks, codec, expected)]
  const lists = listsIn(codec.shapeOf(expected.schema))
  let index = 0
  for await (const rows of batches) {
    for (const row of rows) {
      const shapes = lists.map((list) => (list.kind === 'array' && itemShape(list, index)) || anyShape)
      checkFit(row, shapes, `body/${index++}`, head, expected)
      yield row
    }
  }
}

/** Yields batches of rows while they arrive. Throws at the first row that cannot be read. */
async function* batchesOf(
  chunks: Chunks,
  converter: Converter,
  mediaType: MediaType,
  codec: Codec,
  { label, schema, bodyLimit }: Expected,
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
      const fault = table?.faults[0]
      yield fault ? rows.slice(0, fault.record) : rows
      if (fault) throw fault.error
    }
  } catch (error) {
    if (hasTransferFailed) throw error
    const cause = error as ConnegError
    cause.message = cause.message.replace('(limits.rowBytes)', '(bodyLimit)')
    throw unreadable(label, `${mediaType.essence} that`, cause)
  }
}

async function wholeList(head: Head, chunks: Chunks, codec: Codec, expected: Expected): Promise<unknown[]> {
  const list = await readBody(
    await wholeOf(chunks, expected),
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
