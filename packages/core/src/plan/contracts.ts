import type { FastifyRequest } from 'fastify'

/** A way to learn the client's preference. A function gives a name or media type, or `undefined` for none. */
export type Strategy =
  'extension' | 'parameter' | 'accept' | 'content-type' | ((request: FastifyRequest) => string | undefined)

/** A projection's name, or a function that is asked once the request is authenticated. */
export type Projection =
  string | ((request: FastifyRequest) => string | undefined | Promise<string | undefined>)

/** Tells which revision a request's resource has now: any text that changes with it, the time of its last change, or `undefined` if it does not exist. */
export type Revision = (
  request: FastifyRequest,
) => string | Date | undefined | Promise<string | Date | undefined>
