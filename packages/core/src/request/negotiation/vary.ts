import type { FastifyRequest } from 'fastify'

export interface VaryRecorder {
  varyOn(header: string): void
}

const HEADER_NAME = /^[a-z\d][\w-]*$/

export function capitalizeHeader(header: string): string {
  return header.replace(/\b[a-z]/g, (letter) => letter.toUpperCase())
}

/** Calls one of the app's functions, and adds each request header that it reads to the response's `Vary`. */
export function varyOnReadHeaders<T>(
  request: FastifyRequest,
  recorder: VaryRecorder | undefined,
  callback: (request: FastifyRequest) => T,
): T {
  if (!recorder || Object.hasOwn(request, 'headers')) return callback(request)
  const record = (name: string | symbol) => {
    if (typeof name === 'string' && HEADER_NAME.test(name)) recorder.varyOn(capitalizeHeader(name))
  }
  const value = new Proxy(request.headers, {
    get: (headers, name) => (record(name), Reflect.get(headers, name) as unknown),
    has: (headers, name) => (record(name), name in headers),
  })
  Object.defineProperty(request, 'headers', { value, configurable: true, writable: true })
  try {
    return callback(request)
  } finally {
    Reflect.deleteProperty(request, 'headers')
  }
}
