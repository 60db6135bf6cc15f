import type { FastifyRequest } from 'fastify'
import { namedViews, templates, type ViewsOptions } from 'fastify-conneg'
import { assets } from './assets.js'
import { explainProblem, explainUpload } from './explain.js'
import { LOCALES, messagesFor } from './messages.js'
import { sheet } from './sheet.js'

/** `movies/show` is a template for HTML and a named view for PDF. A route with no view gets the explorer. */
export const views: ViewsOptions['views'] = {
  resolvers: [templates(), namedViews({ 'movies/show': sheet })],
  globals: (request) => ({
    t: messagesFor(request.locale),
    locales: LOCALES,
    assets: assets.prefix,
    query: queryOf(request),
    queryWith: (changes: Record<string, string | undefined>) => queryWith(request, changes),
    explainProblem,
    explainUpload,
  }),
  locale: { supported: LOCALES },
  methodOverride: true,
  explorer: { interactive: true },
}

function queryOf({ url }: FastifyRequest): URLSearchParams {
  return new URLSearchParams(url.replace(/^[^?]*/, ''))
}

/**
 * Returns the page's query with some parameters set or removed. It also removes `lang`, because the language is already
 * stored in a cookie.
 */
function queryWith(request: FastifyRequest, changes: Record<string, string | undefined>): string {
  const query = queryOf(request)
  for (const [name, value] of Object.entries({ lang: undefined, ...changes })) {
    if (value === undefined) query.delete(name)
    else query.set(name, value)
  }
  return query.size > 0 ? `?${query.toString()}` : ''
}
