import { createHash, timingSafeEqual } from 'node:crypto'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Problem } from 'fastify-conneg'

export const DEMO_TOKEN = 'demo'

/** A client with the token can read and set licence fees on every route, and can use the routes under `/admin`. */
export function addAdmin(app: FastifyInstance, token: string): void {
  const expected = digest(`Bearer ${token}`)
  const isAdmin = (request: FastifyRequest) =>
    timingSafeEqual(digest(request.headers.authorization), expected)

  // The function reads `Authorization`, so that header is added to `Vary`.
  app.setNegotiation({ projection: (request) => (isAdmin(request) ? 'admin' : undefined) })

  app.addInterceptor({
    name: 'adminOnly',
    include: ['/admin/**'],
    before(request) {
      if (isAdmin(request)) return
      throw new Problem(
        { status: 401, detail: 'Send the admin token as "Authorization: Bearer <token>".' },
        { headers: { 'www-authenticate': 'Bearer' } },
      )
    },
  })
}

// `timingSafeEqual` needs two inputs of the same length.
function digest(text = ''): Buffer {
  return createHash('sha256').update(text).digest()
}
