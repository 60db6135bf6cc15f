import type { FastifyRequest } from 'fastify'

export interface Varies {
  varyOn(header: string): void
}

const HEADER_NAME = /^[a-z\d][\w-]*$/

export function capitalised(header: string): string {
  return header.replace(/\b[a-z]/g, (letter) => letter.toUpperCase())
}

/** Calls one of the app's functions, and adds each request header that it reads to the response's `Vary`. */
export function watchHeaders<T>(
  request: FastifyRequest,
  varies: Varies | undefined,
  ask: (request: FastifyRequest) => T,
): T {
  if (!varies || Object.hasOwn(request, 'headers')) return ask(request)
  const note = (name: string | symbol) => {
    if (typeof name === 'string' && HEADER_NAME.test(name)) varies.varyOn(capitalised(name))
  }
  const value = new Proxy(request.headers, {
    get: (headers, name) => (note(name), Reflect.get(headers, name) as unknown),
    has: (headers, name) => (note(name), name in headers),
  })
  Object.defineProperty(request, 'headers', { value, configurable: true, writable: true })
  try {
    return ask(request)
  } finally {
    Reflect.deleteProperty(request, 'headers')
  }
}
