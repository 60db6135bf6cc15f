import type { Interceptor } from 'fastify-conneg'

/**
 * Lets a shared cache keep what anyone may read for ten seconds, while browsers ask again each time.
 * Errors, and whatever is sent to a client with a token or a session, are kept by nobody.
 */
export const caching: Interceptor = {
  name: 'caching',
  exclude: ['/static/**'],
  methods: ['GET'],
  before(_request, reply) {
    reply.header('cache-control', 'private, no-store')
  },
  after(_value, { headers, cookies }, reply) {
    if (headers.authorization === undefined && cookies.session === undefined)
      reply.header('cache-control', 'public, max-age=0, s-maxage=10')
  },
}
