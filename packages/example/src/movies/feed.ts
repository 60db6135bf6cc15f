import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { atom, rss, type Feed } from 'fastify-conneg'
import type { Catalogue } from './catalogue.js'
import { Movies, type Movie } from './schemas.js'

function feed(movies: Movie[]): Feed {
  return {
    title: 'New in the film catalogue',
    link: '/movies',
    entries: movies.map(({ id, title, year, director, genres, updated }) => ({
      title: `${title} (${year})`,
      link: `/movies/${id}`,
      summary: director,
      categories: genres,
      updated,
    })),
  }
}

export const feedRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (app, { catalogue }) => {
  app.get(
    '/feed',
    {
      produces: ['atom', 'rss'],
      converters: [atom({ feed }), rss({ feed })],
      schema: { summary: 'The ten films that were added last', response: { 200: Movies } },
    },
    async () => catalogue.all().slice(-10).reverse(),
  )
}
