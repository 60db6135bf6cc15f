import type { FastifyReply, FastifyRequest } from 'fastify'

/**
 * Lets a shared cache keep what anyone may read for ten seconds, while browsers ask again each time.
 * Errors, and whatever is sent to a client with a token or a session, are kept by nobody.
 * It is an `onSend` hook, since a 304 needs the header too and no interceptor's `after` sees one.
 */
export async function caching(request: FastifyRequest, reply: FastifyReply): Promise<void> {
  // Static files and event streams have a header of their own.
  if (!['GET', 'HEAD'].includes(request.method) || reply.hasHeader('cache-control')) return
  const isShared = reply.statusCode < 400 && isAnonymous(request)
  reply.header('cache-control', isShared ? 'public, max-age=0, s-maxage=10' : 'private, no-store')
}

function isAnonymous({ headers, cookies }: FastifyRequest): boolean {
  return headers.authorization === undefined && cookies.session === undefined
}
