import type { Converter, EventFields } from '@fastify-conneg/model'
import { checkOptions, connegError, quote } from '@fastify-conneg/model/internal/basics'
import { withHeartbeat } from '@fastify-conneg/model/internal/converters'
import { stringifyJson } from '@fastify-conneg/model/internal/data'
import { tieSignalToResponse } from './signal.js'

export interface SseOptions {
  /**
   * The milliseconds without an event after which a comment is sent as a heartbeat. The default is 15,000, and 0 turns
   * it off.
   */
  heartbeat?: number
}

const MAX_TIMER_DELAY = 2 ** 31 - 1
const isDuration = (value: unknown) =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) <= MAX_TIMER_DELAY

/**
 * Writes each row as a server-sent event whose data is JSON.
 *
 * @example
 * app.get('/films', { produces: ['json', 'sse'], converters: [sse({ heartbeat: 5000 })] }, handler)
 */
export function sse(options: SseOptions = {}): Converter {
  const { heartbeat = 15_000 } = checkOptions(
    options,
    { heartbeat: [isDuration, 'a number of milliseconds'] },
    'sse',
  )
  const converter: Converter = {
    name: 'sse',
    mediaTypes: ['text/event-stream'],
    before: tieSignalToResponse,
    write: (data) => (Array.isArray(data) ? data : [data]).map((row) => writeEvent(row)).join(''),
    stream: () => ({ start: () => '', row: writeEvent, eventRow: writeEvent, end: () => '' }),
  }
  return withHeartbeat(converter, { text: ':\n\n', interval: heartbeat })
}

/** Compact JSON contains no line breaks, so the data always fits in one `data` field. */
function writeEvent(data: unknown, { id, name, retry }: EventFields = {}): string {
  if (retry !== undefined && !isDuration(retry))
    throw cannotWrite('retry', retry, 'is no number of milliseconds')
  return `${field('id', id)}${field('event', name)}${field('retry', retry)}data: ${stringifyJson(data)}\n\n`
}

function field(name: string, value: string | number | undefined): string {
  if (value == null) return ''
  const text = String(value)
  // The format has no escapes, and a client ignores an id with a NUL.
  if (/[\n\r\0]/.test(text))
    throw cannotWrite(name === 'event' ? 'name' : name, text, 'has a line break or a NUL')
  return `${name}: ${text}\n`
}

function cannotWrite(name: string, value: unknown, cause: string): Error {
  return connegError('FST_CONNEG_CANNOT_WRITE', `The event's ${name} ${quote(String(value))} ${cause}.`)
}
