// The test compiles this once for each type provider.
import { Readable } from 'node:stream'
import {
  event,
  forward,
  redirect,
  view,
  type View,
  setRevision,
  type Interceptor,
  type Projection,
  type Revision,
} from 'fastify-conneg'
import { exactly, film, films, strangers, typebox as provider, type Film } from './films.js'

const { app, Film, Films, Query, Missing } = provider
const one = { schema: { querystring: Query, response: { 200: Film } } }
const list = { schema: { querystring: Query, response: { 200: Films } } }
const either = { schema: { response: { 200: Films, 404: Missing } } }

// Views, redirects and forwards
app.get('/', one, () => view('film', film))
app.get('/', one, () => view('form'))
app.get('/', one, async () => view('film', { id: 1, kind: 'short' }, { layout: false }))
app.get('/', one, async ({ query }) => {
  exactly<number>()(query.page)
  if (query.page === 0) return redirect('/')
  if (query.page === 1) return forward('/')
  return query.page === 2 ? view('film', film) : film
})
app.get('/', one, () => Promise.resolve(film).then((found) => view('film', found)))
app.get('/', one, async (_request, reply) => reply.send(view('film', film)))
app.get('/', one, async (_request, reply) => reply.send(redirect('/')))
app.get('/', either, async (_request, reply) => reply.code(404).send(view('missing', { reason: 'Lost' })))
app.get('/', { ...one, preHandler: async (_request, reply) => reply.send(forward('/')) }, () => film)
app.get('/', { ...one, handler: async () => view('film', film) })
app.route({ method: 'GET', url: '/', ...one, handler: async () => view('film', film) })
app.get('/', list, () => view('films', [film]))
app.get('/', list, async () => view('films', films()))
const card: View = { mediaType: 'text/vcard', render: () => '' }
app.get('/', one, async ({ query }) => (query.page ? card : film))
const show = (found: Film) => view('film', found)
const home = redirect('/')
app.get('/', one, async ({ query }) => (query.page ? show(film) : home))
app.get('/', one, async (_request, reply) => reply.send(show(film)))
// @ts-expect-error A film is no list.
app.get('/', list, () => show(film))
// @ts-expect-error A film is no list.
app.route({ method: 'GET', url: '/', ...list, handler: async () => view('film', film) })
// @ts-expect-error A redirect beside it does not excuse wrong data.
app.route({ method: 'GET', url: '/', ...one, handler: async () => (film.id ? home : { id: 1 }) })
// @ts-expect-error Nor does it excuse a wrong view.
app.route({ method: 'GET', url: '/', ...list, handler: async () => (film.id ? home : show(film)) })
// @ts-expect-error Nor does a right view.
app.get('/', one, async () => (film.id ? show(film) : view('films', [film])))
app.route({
  method: 'GET',
  url: '/',
  ...one,
  handler: async () => view('film', { id: 1, kind: 'short' as const }),
})
// @ts-expect-error The id is a number.
app.get('/', one, () => view('film', { id: '1', kind: 'short' }))
// @ts-expect-error The kind is missing.
app.get('/', one, async () => view('film', { id: 1 }))
// @ts-expect-error A film is no list.
app.get('/', list, async () => view('films', film))
// @ts-expect-error The rows are no films.
app.get('/', list, async () => view('films', strangers()))
// @ts-expect-error There is no such kind.
app.get('/', one, async (_request, reply) => reply.send(view('film', { id: 1, kind: 'long' })))
// @ts-expect-error A 404 has another schema.
app.get('/', either, async (_request, reply) => reply.code(404).send(view('films', [film])))
// @ts-expect-error A redirect beside it does not excuse wrong data.
app.get('/', one, async ({ query }) => (query.page ? redirect('/') : { id: 1 }))
// @ts-expect-error Nor does an empty object pass for a directive.
app.get('/', one, async () => ({}))

// Rows
app.get('/', list, films)
app.get('/', list, async () => films())
app.get('/', list, async ({ query }) => (query.page ? [film] : films()))
app.get('/', list, () => new Set([film]))
app.get('/', list, () => Readable.from([film]))
app.get('/', list, async function* ({ query }) {
  exactly<number>()(query.page)
  yield { id: query.page, kind: 'short' as const }
  yield event(film, { id: 1 })
})
app.get('/', list, function* () {
  yield film
})
app.get('/', one, () => films())
app.get('/', { ...list, handler: ({ query }) => (exactly<number>()(query.page), films()) })
app.route({
  method: 'GET',
  url: '/',
  ...list,
  handler: ({ query }) => (exactly<number>()(query.page), films()),
})
app.get('/', list, (_request, reply) => void reply.send(films()))
app.get('/', either, async (_request, reply) => reply.code(200).header('x', 1).send(films()))
// @ts-expect-error The rows are no films.
app.get('/', list, () => strangers())
// @ts-expect-error The rows are no films.
app.get('/', list, async () => new Set([1]))
// @ts-expect-error The rows are no films.
app.get('/', list, async (_request, reply) => reply.send(strangers()))
// @ts-expect-error The rows are no films.
app.route({ method: 'GET', url: '/', ...list, handler: strangers })
// @ts-expect-error The event's data is no film.
app.get('/', list, () => [event({ name: 'Ozu' })].values())
// @ts-expect-error An array is not one film.
app.get('/', one, () => [film])

// Streamed bodies
app.post(
  '/',
  { streamBody: true, schema: { body: Films, querystring: Query, response: { 200: Films } } },
  (request) => {
    exactly<AsyncIterable<Film>>()(request.body)
    exactly<number>()(request.query.page)
    return request.body
  },
)
app.route({
  method: 'POST',
  url: '/',
  streamBody: true,
  schema: { body: Films },
  preHandler: async ({ body }) => exactly<AsyncIterable<Film>>()(body),
  handler: ({ body }) => exactly<AsyncIterable<Film>>()(body),
})
app.put('/', {
  streamBody: true,
  schema: { body: Films },
  handler: ({ body }) => exactly<AsyncIterable<Film>>()(body),
})
app.post('/', { streamBody: false, schema: { body: Films } }, ({ body }) => exactly<Film[]>()(body))
app.post('/', { schema: { body: Films } }, ({ body }) => exactly<Film[]>()(body))
// @ts-expect-error Rows that have yet to come have no length.
app.post('/', { streamBody: true, schema: { body: Films } }, ({ body }) => body.length)

// The suite's own functions of a request
const paged = { params: Query, body: Film }
app.put(
  '/:page',
  {
    schema: paged,
    revision: async ({ params }) => (exactly<number>()(params.page), 'r1'),
    download: ({ params }) => `page-${params.page.toFixed()}`,
    projection: ({ body }) => (exactly<Film>()(body), body.kind),
    interceptors: [
      { before: ({ params }) => exactly<number>()(params.page) },
      {
        after: (_value, { body }) => exactly<Film>()(body),
        completed: ({ params }) => exactly<number>()(params.page),
      },
    ],
  },
  ({ params }, reply) => setRevision(reply, params.page),
)
app.route({
  method: 'PUT',
  url: '/:page',
  revision: ({ params }) => params.page.toFixed(),
  schema: paged,
  handler: ({ body }) => exactly<Film>()(body),
})
app.get('/', { ...list, download: ({ query }) => query.page.toFixed(), handler: () => films() })
declare const anyRoute: { revision: Revision; projection: Projection; interceptors: Interceptor[] }
app.get('/', { ...list, ...anyRoute }, ({ query }) => (exactly<number>()(query.page), films()))
// @ts-expect-error The schema has no such parameter.
app.put('/:page', { schema: paged, revision: ({ params }) => params.id }, () => 1)
