import type { Converter, EventFields } from '../contracts.js'
import { connegError } from '../errors.js'

/** A row with the fields of an event. */
export interface ServerEvent<Data = unknown> {
  readonly data: Data
  readonly fields: EventFields
}

/** On a route that offers no event stream, the serializer gets the data through `toJSON`. */
class EventRow<Data> implements ServerEvent<Data> {
  constructor(
    readonly data: Data,
    readonly fields: EventFields,
  ) {}

  toJSON(): unknown {
    const { data } = this as { data: { toJSON?: unknown } | null | undefined }
    return typeof data?.toJSON === 'function' ? (data as { toJSON(): unknown }).toJSON() : data
  }
}

/**
 * Adds the fields of a server-sent event to a row. Other formats write only the row's data.
 *
 * @example
 * for await (const film of added) yield event(film, { id: film.id, name: 'added' })
 */
export function event<Data>(data: Data, fields: EventFields = {}): ServerEvent<Data> {
  if (data === undefined)
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'event() needs data, since clients ignore an event without any. Give null.',
    )
  return new EventRow(data, fields)
}

export function isEvent(row: unknown): row is ServerEvent {
  return row instanceof EventRow
}

export function unwrapEvent(row: unknown): unknown {
  return isEvent(row) ? row.data : row
}

/** A text that is sent at intervals to keep a stream alive while it has no rows. */
export interface Heartbeat {
  text: string
  /** In milliseconds, or 0 for none. */
  interval: number
}

const heartbeats = new WeakMap<Converter, Heartbeat>()

/** Marks a converter whose streams stay open and wait for future rows. */
export function withHeartbeat<T extends Converter>(converter: T, heartbeat: Heartbeat): T {
  heartbeats.set(converter, heartbeat)
  return converter
}

/** Returns `undefined` unless the converter was marked by `withHeartbeat`. */
export function heartbeatOf(converter: Converter | undefined): Heartbeat | undefined {
  return converter && heartbeats.get(converter)
}
