import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import { matrixVariables, Problem, type MatrixVariables } from 'fastify-conneg'
import type { Catalogue } from './catalogue.js'
import { Genre, Movies } from './schemas.js'

/** `/genres/drama;from=1950;to=1959`. The route declares no formats, so it offers JSON and XML. */
export const genreRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (
  app,
  { catalogue },
) => {
  app.get(
    '/genres/:genre',
    {
      interceptors: [matrixVariables()],
      schema: {
        summary: 'List the films of a genre',
        params: Type.Object({ genre: Genre }),
        response: { 200: Movies },
      },
    },
    async ({ params, matrix }) => {
      const from = yearIn(matrix, 'from') ?? 0
      const to = yearIn(matrix, 'to') ?? Infinity
      return catalogue
        .all()
        .filter(({ genres, year }) => genres?.includes(params.genre) && year >= from && year <= to)
    },
  )
}

function yearIn(matrix: MatrixVariables, name: string): number | undefined {
  const value = matrix[name]
  if (value === undefined) return undefined
  if (/^\d{4}$/.test(String(value))) return Number(value)
  throw new Problem({ status: 400, detail: `"${name}" must be one year, as in ;${name}=1950.` })
}
