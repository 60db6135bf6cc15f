import type { Readable } from 'node:stream'
import { heartbeatOf, isEvent, unwrapEvent } from '@fastify-conneg/model/internal/converters'
import { declaredNames, variantsOf } from '@fastify-conneg/model/internal/schema'
import { jsonOffer } from '../plan/formats.js'
import type { ReplyAdapter } from './reply-adapter.js'
import { Directive } from './roles.js'
import { StreamedEnvelope } from './rows/envelope.js'
import { ResponseFilter } from './writing/response-filter.js'

/**
 * A value that was passed to `reply.send()`, with its kind:
 *
 * A `finished` body needs no converter: it is a string, a buffer, a byte stream or a `Response`. `data` is written as
 * a whole. `rows` are an iterable or an object stream, and are written one at a time. A `directive` says how to
 * respond, as `view()` and `redirect()` do.
 */
export type SentValue =
  | { kind: 'empty'; value: undefined }
  | { kind: 'finished' | 'data' | 'error'; value: unknown }
  | { kind: 'rows'; value: Rows }
  | { kind: 'directive'; value: Directive }

export function classify(value: unknown, adapter: ReplyAdapter): SentValue {
  if (value === undefined) return { kind: 'empty', value }
  if (StreamedEnvelope.recognise(value, adapter)) return { kind: 'rows', value: value as Rows }
  if (isPlainData(value))
    return adapter.exchange.plan.offers.hasEventStream && Array.isArray(value) && value.some(isEvent)
      ? classifyEvents(value, value.map(unwrapEvent), adapter)
      : { kind: 'data', value }
  if (isEvent(value)) return classifyEvents([value], value.data, adapter)
  if (value instanceof Error) return { kind: 'error', value }
  if (value instanceof Directive) return { kind: 'directive', value }
  // An object stream may hold rows or text. That is decided later, from its first item.
  if (isObjectStream(value)) return { kind: 'rows', value: value as Rows }
  if (isFinishedBody(value)) return { kind: 'finished', value }
  return isRows(value as object, adapter) ? { kind: 'rows', value: value as Rows } : { kind: 'data', value }
}

/**
 * Server-sent events become rows for an event stream, because only rows keep an event's fields, such as its id. Any
 * other format gets only their data.
 */
function classifyEvents(rows: unknown[], data: unknown, { exchange }: ReplyAdapter): SentValue {
  return heartbeatOf(exchange.dataOffer.converter)
    ? { kind: 'rows', value: rows }
    : { kind: 'data', value: data }
}

export function needsClosing({ kind, value }: SentValue): boolean {
  return kind === 'rows' || (kind === 'finished' && typeof value === 'object' && !ArrayBuffer.isView(value))
}

export function isBodilessStatus(status: number): boolean {
  return status === 204 || status === 205 || status === 304
}

/**
 * Whether the suite must send an empty body. Fastify drops the body of a 204 itself, and a `Response` has its own
 * status. For data, the decision is made after the app's hooks have run.
 */
export function hasNoBody({ kind, value }: SentValue, status: number): boolean {
  if (kind === 'empty' || kind === 'data' || !isBodilessStatus(status)) return kind === 'empty'
  return kind === 'rows' || (status !== 204 && !isResponse(value))
}

/** A quick check for values that are certainly data. It runs first, because it is true for nearly every response. */
export function isPlainData(value: unknown): boolean {
  if (typeof value !== 'object') return typeof value !== 'string' && typeof value !== 'function'
  if (value === null || Array.isArray(value)) return true
  const { pipe, getReader, buffer, next } = value as Record<string, unknown>
  return (
    (pipe ?? getReader ?? buffer ?? next) === undefined &&
    Object.getPrototypeOf(value) === Object.prototype &&
    !(Symbol.asyncIterator in value)
  )
}

export function isResponse(value: unknown): value is Response {
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Response]'
}

export function isNodeStream(value: unknown): value is Readable {
  return typeof (value as Partial<Readable> | null | undefined)?.pipe === 'function'
}

export function isObjectStream(value: unknown): boolean {
  return isNodeStream(value) && value.readableObjectMode && !value.readableEnded
}

/** Whether a value is a finished body, which Fastify sends without serializing it. */
export function isFinishedBody(value: unknown): boolean {
  if (typeof value === 'string') return true
  const { getReader, buffer } = (value ?? {}) as Record<string, unknown>
  return (
    isNodeStream(value) ||
    typeof getReader === 'function' ||
    buffer instanceof ArrayBuffer ||
    isResponse(value)
  )
}

/**
 * Whether an object is a list to write row by row. Some iterable objects are data instead, such as a page from an
 * SDK.
 */
function isRows(value: object, adapter: ReplyAdapter): boolean {
  const iterable = Symbol.asyncIterator in value || Symbol.iterator in value
  if (!iterable || 'toJSON' in value || value instanceof Map || value instanceof String) return false
  const filter = new ResponseFilter(adapter, jsonOffer)
  // A custom serializer may know how to write a whole `Set`.
  if (value instanceof Set) return !filter.usesCustomSerializer
  const variants = variantsOf(filter.shape)
  if (variants.some(({ kind }) => kind === 'array')) return true

  const members = value as Record<string, unknown>
  const holdsData = (name: string) => members[name] !== undefined && typeof members[name] !== 'function'
  const isCursor = typeof members.next === 'function'
  const declared = declaredNames(variants)
  // An object schema may describe the value itself or one of its rows. It describes the value only if the value has
  // one of its properties.
  if (isCursor) return !declared.some((name) => Object.hasOwn(value, name) && holdsData(name))
  return ![...declared, ...Object.keys(value)].some(holdsData)
}

export type Rows = AsyncIterable<unknown> | Iterable<unknown>

export function iteratorOf(rows: Rows): AsyncIterator<unknown> | Iterator<unknown> {
  return (
    StreamedEnvelope.of(rows) ??
    (Symbol.asyncIterator in rows ? rows[Symbol.asyncIterator]() : rows[Symbol.iterator]())
  )
}
