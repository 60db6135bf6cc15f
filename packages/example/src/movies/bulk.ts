import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import type { Catalogue } from './catalogue.js'
import { MovieInputs, Movies } from './schemas.js'

// The formats that can be written row by row.
const FORMATS = ['json', 'xml', 'csv', 'ndjson', 'xlsx']

/** Routes that export the whole catalogue and import many films at once. */
export const bulkRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (app, { catalogue }) => {
  app.setNegotiation({ produces: FORMATS, consumes: FORMATS })

  // An async iterable is written row by row, so the list is never in memory as a whole.
  app.get(
    '/movies/export',
    { fields: true, download: 'films', schema: { summary: 'Stream every film', response: { 200: Movies } } },
    async () => catalogue.cursor(),
  )

  app.post(
    '/admin/import',
    {
      schema: {
        summary: 'Add many films, or none if one is refused',
        security: [{ adminToken: [] }],
        body: MovieInputs,
        response: { 201: Movies },
      },
    },
    async (request, reply) =>
      reply.code(201).send(catalogue.saveAll(request.body.map((input) => ({ input })))),
  )
}
