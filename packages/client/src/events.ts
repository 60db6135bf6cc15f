import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { checkSize, splitLines, type Chunks, type SizeLimit } from './chunks.js'
import type { Codec } from './codec.js'
import { checkSchema, unreadableError, type ResponseExpectations } from './response.js'
import type { ResponseHead } from './transfer.js'
import type { ClientEvent } from './types.js'

export const EVENT_STREAM = 'text/event-stream'

const JSON_TYPE = parseMediaType('application/json')!

/** Reads the events of a stream. If there is a schema, each event's data is parsed as JSON and checked against it. */
export async function* readEvents(
  head: ResponseHead,
  chunks: Chunks,
  codec: Codec,
  expected: ResponseExpectations & { lastEventId: string | undefined; names: readonly string[] | undefined },
): AsyncGenerator<ClientEvent<unknown>, void> {
  const { label, schema, names } = expected
  const contentType = head.headers.get('content-type')
  if (parseMediaType(contentType ?? '')?.essence !== EVENT_STREAM) {
    throw connegError(
      'FST_CONNEG_UNKNOWN_RESPONSE_TYPE',
      `${label} answered with ${contentType === null ? 'no Content-Type' : quote(contentType)}, not with ${EVENT_STREAM}.`,
    )
  }
  const json = codec.converters.find(JSON_TYPE, 'read')!
  let count = 0
  for await (const event of parseEvents(chunks, expected, expected.lastEventId)) {
    const location = `event ${++count}`
    if (names && !names.includes(event.name)) continue
    if (schema === undefined) {
      yield event
      continue
    }
    // Servers send an empty event to keep the connection open, or to set an id.
    if (event.data.trim() === '') continue
    const data = await codec.read(json, Buffer.from(event.data), JSON_TYPE, schema).catch((cause: Error) => {
      throw unreadableError(label, `a stream whose ${location}`, cause)
    })
    checkSchema(data, [codec.shapeOf(schema)], `${location}: data`, head, expected)
    yield { ...event, data }
  }
}

/** Parses events as "Interpreting an event stream" in the HTML Standard describes. */
async function* parseEvents(
  chunks: Chunks,
  limit: SizeLimit,
  lastId = '',
): AsyncGenerator<ClientEvent, void> {
  let id = lastId
  let pending = { name: '', data: [] as string[], size: 0 }
  let isFirst = true
  for await (const { bytes, isLast } of splitLines(chunks, limit)) {
    // An event that the stream leaves unfinished is dropped.
    if (isLast) return
    const line = isFirst ? bytes.toString().replace(/^\uFEFF/, '') : bytes.toString()
    isFirst = false
    if (line === '') {
      const { name, data } = pending
      pending = { name: '', data: [], size: 0 }
      if (data.length > 0) yield { name: name || 'message', id: id || undefined, data: data.join('\n') }
      continue
    }
    const colon = line.includes(':') ? line.indexOf(':') : line.length
    const field = line.slice(0, colon)
    const value = line.slice(line[colon + 1] === ' ' ? colon + 2 : colon + 1)
    if (field === 'event') pending.name = value
    else if (field === 'id' && !value.includes('\0')) id = value
    else if (field === 'data') {
      checkSize((pending.size += bytes.length), 'an event', limit)
      pending.data.push(value)
    }
  }
}
