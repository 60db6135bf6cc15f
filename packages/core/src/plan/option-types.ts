import type { FastifyRequest } from 'fastify'

/**
 * A way to find the client's preferred format. A function returns a format name or a media type, or `undefined` for
 * no preference.
 */
export type Strategy =
  'extension' | 'parameter' | 'accept' | 'content-type' | ((request: FastifyRequest) => string | undefined)

/**
 * A projection's name, or a function that returns one. The function is called after the `preHandler` hooks, when the
 * request is authenticated.
 */
export type Projection =
  string | ((request: FastifyRequest) => string | undefined | Promise<string | undefined>)

/**
 * Returns the current revision of the requested resource: a string that changes whenever the resource does, or the
 * time of its last change. Returns `undefined` if the resource does not exist.
 */
export type Revision = (
  request: FastifyRequest,
) => string | Date | undefined | Promise<string | Date | undefined>
