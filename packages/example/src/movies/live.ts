import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { event, type ServerEvent } from 'fastify-conneg'
import type { Catalogue } from './catalogue.js'
import { Movies, type Movie } from './schemas.js'

const Id = Type.Optional(Type.Integer({ minimum: 0 }))
const Query = Type.Object({ after: Id })
const Headers = Type.Object({ 'last-event-id': Id })

/** Returns the films after a given id: as a list, or as an event stream that continues with each new film. */
export const liveRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (app, { catalogue }) => {
  app.get(
    '/movies/added',
    {
      produces: ['json', 'sse'],
      schema: {
        summary: 'Follow the films that are added',
        querystring: Query,
        headers: Headers,
        response: { 200: Movies },
      },
    },
    async ({ headers, query, negotiated, signal }) => {
      // An `EventSource` that reconnects uses the same URL, and sends the id of the last event that it received.
      const lastSeen = headers['last-event-id'] ?? query.after ?? catalogue.lastId
      return negotiated.name === 'sse'
        ? asEvents(catalogue.follow(lastSeen, signal))
        : catalogue.cursor(lastSeen)
    },
  )
}

async function* asEvents(movies: AsyncIterable<Movie>): AsyncGenerator<ServerEvent<Movie>> {
  for await (const movie of movies) yield event(movie, { id: movie.id, name: 'added' })
}
