import type { Readable } from 'node:stream'
import type { Shape } from '@fastify-conneg/model'
import { variantsOf } from '@fastify-conneg/model/internal'

/** Whether a payload is surely data. It settles nearly every response, so it comes first. */
export function isPlainData(payload: unknown): boolean {
  if (typeof payload !== 'object') return typeof payload !== 'string' && payload !== undefined
  if (payload === null || Array.isArray(payload)) return true
  const { pipe, buffer, [Symbol.asyncIterator]: iterate } = payload as Record<PropertyKey, unknown>
  return (
    pipe === undefined &&
    buffer === undefined &&
    iterate === undefined &&
    Object.getPrototypeOf(payload) === Object.prototype
  )
}

export function isResponse(payload: unknown): boolean {
  return Object.prototype.toString.call(payload) === '[object Response]'
}

export function isObjectStream(payload: unknown): boolean {
  return (payload as Partial<Readable> | null | undefined)?.readableObjectMode === true
}

/** Whether Fastify sends a payload as it is. */
export function isFinished(payload: unknown): boolean {
  if (typeof payload === 'string') return true
  const { pipe, getReader, buffer } = payload as Record<string, unknown>
  return (
    typeof pipe === 'function' ||
    typeof getReader === 'function' ||
    buffer instanceof ArrayBuffer ||
    isResponse(payload)
  )
}

/** Whether a payload is a list to be written row by row. Other iterables, such as a page or a map, are data. */
export function isRows(payload: object, shape: () => Shape): boolean {
  if (Symbol.asyncIterator in payload) return true
  if (
    !(Symbol.iterator in payload) ||
    'toJSON' in payload ||
    payload instanceof Map ||
    payload instanceof String
  )
    return false
  return (
    'next' in payload || payload instanceof Set || variantsOf(shape()).some(({ kind }) => kind === 'array')
  )
}

/** Lets go of a payload that will not be sent. */
export function discard(payload: unknown): void {
  const { destroy, cancel, pipe, getReader } = (payload ?? {}) as Record<string, unknown>
  if (typeof pipe === 'function' && typeof destroy === 'function') destroy.call(payload)
  else if (typeof getReader === 'function' && typeof cancel === 'function')
    (cancel.call(payload) as Promise<void>).catch(() => undefined)
}
