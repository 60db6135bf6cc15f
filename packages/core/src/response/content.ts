import type { Readable } from 'node:stream'
import { dataOf, declaredNames, heartbeatOf, isEvent, variantsOf } from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import { Envelope } from './envelope.js'
import { Filter } from './filter.js'
import type { Outlet } from './outlet.js'
import { Directive } from './roles.js'

/** What was sent. */
export type Sent =
  | { kind: 'empty'; value: undefined }
  | { kind: 'finished' | 'data' | 'error'; value: unknown }
  | { kind: 'rows'; value: Rows }
  | { kind: 'directive'; value: Directive }

export function classify(value: unknown, outlet: Outlet): Sent {
  if (value === undefined) return { kind: 'empty', value }
  if (Envelope.recognise(value, outlet)) return { kind: 'rows', value: value as Rows }
  if (isPlainData(value))
    return outlet.exchange.plan.offers.hasLive && Array.isArray(value) && value.some(isEvent)
      ? classifyEvents(value, value.map(dataOf), outlet)
      : { kind: 'data', value }
  if (isEvent(value)) return classifyEvents([value], value.data, outlet)
  if (value instanceof Error) return { kind: 'error', value }
  if (value instanceof Directive) return { kind: 'directive', value }
  // Only its first item tells whether an object stream holds rows or text.
  if (isObjectStream(value)) return { kind: 'rows', value: value as Rows }
  if (isFinished(value)) return { kind: 'finished', value }
  return isRows(value as object, outlet) ? { kind: 'rows', value: value as Rows } : { kind: 'data', value }
}

/** Only rows keep their fields on the way to a writer. */
function classifyEvents(rows: unknown[], data: unknown, { exchange }: Outlet): Sent {
  return heartbeatOf(exchange.dataOffer.converter)
    ? { kind: 'rows', value: rows }
    : { kind: 'data', value: data }
}

export function needsClosing({ kind, value }: Sent): boolean {
  return kind === 'rows' || (kind === 'finished' && typeof value === 'object' && !ArrayBuffer.isView(value))
}

export function isBodiless(status: number): boolean {
  return status === 204 || status === 205 || status === 304
}

/** Fastify drops the body of a 204 itself, and a `Response` has a status of its own. Data waits for the app's hooks. */
export function hasNoBody({ kind, value }: Sent, status: number): boolean {
  if (kind === 'empty' || kind === 'data' || !isBodiless(status)) return kind === 'empty'
  return kind === 'rows' || (status !== 204 && !isResponse(value))
}

/** Whether a value is surely data. It settles nearly every response, so it comes first. */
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

/** Whether Fastify sends a value as it is. */
export function isFinished(value: unknown): boolean {
  if (typeof value === 'string') return true
  const { getReader, buffer } = (value ?? {}) as Record<string, unknown>
  return (
    isNodeStream(value) ||
    typeof getReader === 'function' ||
    buffer instanceof ArrayBuffer ||
    isResponse(value)
  )
}

/** Whether an object is a list to be written row by row, and not one that can also be iterated, such as a page from an SDK. */
function isRows(value: object, outlet: Outlet): boolean {
  const iterable = Symbol.asyncIterator in value || Symbol.iterator in value
  if (!iterable || 'toJSON' in value || value instanceof Map || value instanceof String) return false
  const filter = new Filter(outlet, jsonOffer)
  // A serializer of the app's may well know what to do with a whole set.
  if (value instanceof Set) return !filter.appSerializes
  const variants = variantsOf(filter.shape)
  if (variants.some(({ kind }) => kind === 'array')) return true

  const members = value as Record<string, unknown>
  const holdsData = (name: string) => members[name] !== undefined && typeof members[name] !== 'function'
  const isCursor = typeof members.next === 'function'
  const declared = declaredNames(variants)
  // An object's schema may also describe one row, so it is the value's only if the value has some of it.
  if (isCursor) return !declared.some((name) => Object.hasOwn(value, name) && holdsData(name))
  return ![...declared, ...Object.keys(value)].some(holdsData)
}

export type Rows = AsyncIterable<unknown> | Iterable<unknown>

export function iteratorOf(rows: Rows): AsyncIterator<unknown> | Iterator<unknown> {
  return (
    Envelope.of(rows) ??
    (Symbol.asyncIterator in rows ? rows[Symbol.asyncIterator]() : rows[Symbol.iterator]())
  )
}
