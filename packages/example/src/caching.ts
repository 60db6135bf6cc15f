import type { FastifyReply, FastifyRequest } from 'fastify'

/**
 * Lets a shared cache store public responses for ten seconds, while browsers revalidate each time. Errors are never
 * stored, and neither are responses to a client with a token or a session.
 * This is an `onSend` hook because a 304 needs the header too, and an interceptor's `after` does not run for a 304.
 */
export async function caching(request: FastifyRequest, reply: FastifyReply): Promise<void> {
  // Static files and event streams set their own `Cache-Control`.
  if (!['GET', 'HEAD'].includes(request.method) || reply.hasHeader('cache-control')) return
  const isShared = reply.statusCode < 400 && isAnonymous(request)
  reply.header('cache-control', isShared ? 'public, max-age=0, s-maxage=10' : 'private, no-store')
}

function isAnonymous({ headers, cookies }: FastifyRequest): boolean {
  return headers.authorization === undefined && cookies.session === undefined
}
