import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { Problem, setRevision, view, type Revision } from 'fastify-conneg'
import type { Catalogue } from './catalogue.js'
import { matching, pageOf } from './paging.js'
import { Movie, MovieId, MovieInput, MoviePage, MovieV1, PageQuery } from './schemas.js'

const FORMATS = ['json', 'xml', 'yaml', 'cbor', 'msgpack']
const RESPONSE_FORMATS = [...FORMATS, 'csv']

/** List, get, create, update and delete. Each handler returns its data once, for every format and for the page. */
export const movieRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (
  app,
  { catalogue },
) => {
  app.setNegotiation({ produces: RESPONSE_FORMATS, consumes: [...FORMATS, 'form'] })

  // Each format of a film gets its own ETag, and a write with a stale `If-Match` is refused.
  const revision: Revision = ({ params }) => catalogue.changedAt((params as { id: number }).id)

  app.get(
    '/movies',
    {
      produces: [...RESPONSE_FORMATS, 'hal', 'ndjson'],
      view: 'movies/list',
      fields: true,
      schema: { summary: 'List the films', querystring: PageQuery, response: { 200: MoviePage } },
    },
    async ({ query, originalUrl }) => {
      const list = pageOf(matching(catalogue.all(), query), query, originalUrl)
      if (list.page < (query.page ?? 1))
        throw new Problem({ status: 404, detail: `The last page is ${list.pages}.` })
      return view('movies/list', list, { locals: { lastId: catalogue.lastId, revision: catalogue.revision } })
    },
  )

  app.get(
    '/movies/:id',
    {
      produces: [...RESPONSE_FORMATS, 'application/vnd.movies+json;v=2', 'application/pdf'],
      view: 'movies/show',
      revision,
      fields: true,
      schema: { summary: 'Get a film', params: MovieId, response: { 200: Movie } },
    },
    async (request) => catalogue.get(request.params.id),
  )

  // The same method and URL again: `Accept` decides which handler runs.
  app.get(
    '/movies/:id',
    {
      produces: 'application/vnd.movies+json;v=1',
      revision,
      schema: { params: MovieId, response: { 200: MovieV1 } },
    },
    async (request) => {
      const { id, title, year } = catalogue.get(request.params.id)
      return { id, name: title, released: year }
    },
  )

  app.post(
    '/movies',
    { schema: { summary: 'Add a film', body: MovieInput, response: { 201: Movie } } },
    async (request, reply) => {
      const movie = catalogue.add(request.body)
      return reply.code(201).header('location', `/movies/${movie.id}`).send(movie)
    },
  )

  app.put(
    '/movies/:id',
    {
      revision,
      schema: { summary: 'Replace a film', params: MovieId, body: MovieInput, response: { 200: Movie } },
    },
    async (request, reply) => {
      const movie = catalogue.replace(request.params.id, request.body)
      setRevision(reply, new Date(movie.updated))
      return movie
    },
  )

  app.delete(
    '/movies/:id',
    { revision, schema: { summary: 'Delete a film', params: MovieId, response: { 204: Type.Null() } } },
    async (request, reply) => {
      catalogue.remove(request.params.id)
      return reply.code(204).send(null)
    },
  )
}
