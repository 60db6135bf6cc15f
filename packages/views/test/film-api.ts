import Fastify from 'fastify'
import conneg, { Problem, view } from 'fastify-conneg'
import { onTestFinished } from 'vitest'
import { object } from '../../../test/support/app.js'
import { echoes } from './site.js'

export const MARKUP = '</script><img src=x onerror=alert(1)>"\'&'
export const FORMATS = ['json', 'xml', 'yaml', 'csv', 'cbor']

const Genre = { type: 'string', enum: ['drama', 'comedy', 'horror'] }
const properties = {
  title: { type: 'string', minLength: 1 },
  year: { type: 'integer', minimum: 1888 },
  genre: Genre,
  fee: { type: 'number', 'x-projections': ['admin'] },
}
const FilmInput = { type: 'object', properties, required: ['title', 'year'], xml: { name: 'film' } }
const Film = { ...FilmInput, properties: { id: { type: 'integer' }, ...properties } }
const Films = { type: 'array', items: Film }
const params = object({ id: { type: 'integer' } })

const FILMS = [
  { id: 1, title: 'Stalker', year: 1979, genre: 'drama', fee: 99 },
  { id: 2, title: 'Some Like It Hot', year: 1959, genre: 'comedy' },
  { id: 3, title: MARKUP, year: 1922, genre: 'horror' },
]

/** The API of `buildFilmApi`, for one test. */
export async function filmApi(prepare = undefined) {
  const app = await buildFilmApi(prepare)
  onTestFinished(() => app.close())
  return app
}

/**
 * An API with the interactive explorer. `app.received` lists the bodies that its handlers have got.
 * `app.reset()` empties that list, and undoes every change to the films.
 */
export async function buildFilmApi(prepare = undefined) {
  const app = Fastify({ forceCloseConnections: true, ajv: { customOptions: { allErrors: true } } })
  await app.register(conneg, {
    projections: { admin: [] },
    views: { explorer: { interactive: true }, resolvers: [echoes('show')] },
  })
  app.setNegotiation({
    projection: ({ headers }) => (headers.authorization === 'Bearer hush' ? 'admin' : undefined),
  })
  await prepare?.(app)
  let films = structuredClone(FILMS)
  const received = []
  function reset() {
    films = structuredClone(FILMS)
    received.length = 0
  }
  const find = ({ params }) => {
    const film = films.find(({ id }) => id === params.id)
    if (!film) throw new Problem({ status: 404, detail: 'There is no such film.' })
    return film
  }
  const route = (method, url, summary, { schema, ...options }, handler) =>
    app.route({
      method,
      url,
      produces: FORMATS,
      ...options,
      schema: { summary, ...schema },
      handler(request, reply) {
        if (request.body !== undefined) received.push(request.body)
        return handler(request, reply)
      },
    })

  const querystring = {
    type: 'object',
    properties: {
      genre: Genre,
      from: { type: 'integer', minimum: 1888, description: 'The first year' },
      ids: { type: 'array', items: { type: 'integer' } },
    },
  }
  route(
    'GET',
    '/films',
    'List the films',
    { schema: { querystring, response: { 200: Films } } },
    ({ query }) =>
      films.filter(
        ({ id, genre, year }) =>
          genre === (query.genre ?? genre) && year >= (query.from ?? 0) && (query.ids?.includes(id) ?? true),
      ),
  )
  const one = { params, response: { 200: Film } }
  route('GET', '/films/:id', 'Get a film', { schema: one }, (request) => view('show', find(request)))
  const consumes = ['json', 'xml', 'yaml', 'form', 'cbor', 'msgpack', 'multipart']
  route(
    'POST',
    '/films',
    'Add a film',
    { consumes, schema: { body: FilmInput, response: { 201: Film } } },
    ({ body }, reply) =>
      reply
        .code(201)
        .header('location', '/films/4')
        .send({ id: 4, ...body }),
  )
  const change = (request) => Object.assign(find(request), request.body)
  route('PUT', '/films/:id', 'Replace a film', { schema: { ...one, body: FilmInput } }, change)
  route(
    'PATCH',
    '/films/:id',
    'Change a film',
    { consumes: 'merge-patch', schema: { ...one, body: { ...FilmInput, required: [] } } },
    change,
  )
  route('DELETE', '/films/:id', 'Delete a film', { schema: { params } }, (request, reply) => {
    films.splice(films.indexOf(find(request)), 1)
    return reply.code(204).send()
  })
  const rows = { type: 'array', items: FilmInput }
  route(
    'POST',
    '/imports',
    'Add many films',
    { consumes: ['csv', 'tsv', 'xlsx', 'ndjson', 'json'], schema: { body: rows } },
    ({ body }) => ({ added: body.length }),
  )
  const upload = object({ note: { type: 'string' }, poster: { type: 'object' }, films: rows })
  route(
    'POST',
    '/imports/form',
    'Add films with a poster',
    { consumes: 'multipart', schema: { body: upload } },
    ({ body }) => ({ poster: body.poster.name }),
  )
  route('GET', '/secret-door', undefined, { schema: { hide: true } }, () => ({}))
  return Object.assign(app, { received, reset })
}
