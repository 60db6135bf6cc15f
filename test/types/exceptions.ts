import Fastify from 'fastify'
import conneg, { exceptions } from 'fastify-conneg'
import { exactly, films, typebox } from './films.js'

class SoldOut extends Error {
  seats = 0
}
abstract class Banned extends Error {
  country = ''
}

const app = Fastify()

await app.register(conneg, {
  produces: ['json'],
  prefix: '/api',
  exceptions: {
    expose: true,
    onProblem: (problem, request) => ({ ...problem, instance: request.url }),
    handlers: [
      { type: SoldOut, handle: (error, request) => [exactly<SoldOut>()(error), request.url] },
      { type: Banned, handle: (error) => exactly<Banned>()(error) },
      { type: RangeError, status: 400 },
      { code: 'ENOENT', handle: (error) => exactly<Error>()(error) },
      { handle: (error) => exactly<Error>()(error) },
    ],
  },
})
app.register(exceptions, { exceptions: { handlers: [{ type: SoldOut, handle: (error) => error.seats }] } })
app.register(import('fastify-conneg'), {
  exceptions: { handlers: [{ type: SoldOut, handle: (error) => error.seats }] },
})
typebox.app.register(conneg, {
  exceptions: { handlers: [{ type: SoldOut, handle: (error) => error.seats }] },
})
Fastify({ http2: true }).register(conneg, {
  exceptions: { handlers: [{ type: SoldOut, handle: (error) => error.seats }] },
})
// @ts-expect-error That is the other error's.
app.register(conneg, { exceptions: { handlers: [{ type: SoldOut, handle: (error) => error.country }] } })
// @ts-expect-error A date is no error.
app.register(conneg, { exceptions: { handlers: [{ type: Date, status: 400 }] } })
// @ts-expect-error The other options are checked still.
app.register(conneg, { pretty: 1, exceptions: { handlers: [{ type: SoldOut, status: 409 }] } })

app.addExceptionHandler({ type: SoldOut, handle: (error) => exactly<SoldOut>()(error) })

typebox.app.get(
  '/',
  {
    schema: { querystring: typebox.Query, response: { 200: typebox.Films } },
    exceptionHandlers: [
      { type: SoldOut, handle: (error) => exactly<SoldOut>()(error) },
      { type: Banned, handle: (error) => exactly<Banned>()(error) },
      { code: 'ENOENT', handle: (error) => exactly<Error>()(error) },
    ],
  },
  ({ query }) => (exactly<number>()(query.page), films()),
)
app.get('/', { exceptionHandlers: [{ type: SoldOut, handle: (error) => error.seats }], handler: () => 1 })
app.route({
  method: 'GET',
  url: '/',
  exceptionHandlers: [{ type: Banned, handle: (error) => error.country }],
  handler: () => 1,
})
// @ts-expect-error That is the other error's.
app.get('/', { exceptionHandlers: [{ type: SoldOut, handle: (error) => error.country }] }, () => 1)
// @ts-expect-error A status is a number.
app.get('/', { exceptionHandlers: [{ type: SoldOut, status: '409' }] }, () => 1)
