import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { view } from 'fastify-conneg'
import type { Catalogue } from '../movies/catalogue.js'
import { matching, pageOf } from '../movies/paging.js'
import { PageQuery } from '../movies/schemas.js'

/**
 * Keeps an open list page up to date. One route sends an event for each change. The other returns the list as an HTML
 * fragment, which `live.js` then fetches.
 */
export const liveListRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (
  app,
  { catalogue },
) => {
  app.get(
    '/list/changes',
    { produces: 'sse', schema: { hide: true, querystring: Type.Object({ seen: Type.Integer() }) } },
    async ({ query, signal }) => catalogue.revisions(query.seen, signal),
  )

  // `after` is the highest id at the time when the page was opened.
  app.get(
    '/list/:after',
    {
      produces: 'html',
      schema: { hide: true, params: Type.Object({ after: Type.Integer() }), querystring: PageQuery },
    },
    async ({ params, query, url }, reply) => {
      const movies = matching(catalogue.all(), query)
      const data = pageOf(movies, query, url.replace(/^[^?]*/, '/movies'))
      const added = movies
        .filter((movie) => movie.id > params.after && !data.items.includes(movie))
        .slice(-12)
        .reverse()
      reply.header('cache-control', 'no-store')
      return view('parts/listing', undefined, { locals: { list: data, added, revision: catalogue.revision } })
    },
  )
}
