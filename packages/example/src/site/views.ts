import { namedViews, templates, type ViewsOptions } from 'fastify-conneg'
import { assets } from './assets.js'
import { LOCALES, messagesFor } from './messages.js'
import { sheet } from './sheet.js'

/** `movies/show` is a template for HTML and a named view for PDF. A route with no view gets the explorer. */
export const views: ViewsOptions['views'] = {
  resolvers: [templates(), namedViews({ 'movies/show': sheet })],
  globals: (request) => ({ t: messagesFor(request.locale), locales: LOCALES, assets: assets.prefix }),
  locale: { supported: LOCALES },
  methodOverride: true,
  explorer: true,
}
