import type { Route, RoutePlan, ViewsRole } from '@fastify-conneg/core/internal'
import type { Explorer } from './explorer/explorer.js'
import { assertOption } from './options.js'
import { htmlOffer, isHtml } from './render/offers.js'
import type { Renderer } from './render/renderer.js'
import { isView, ReturnedView } from './render/returned-view.js'
import { BODYLESS_STATUSES } from './render/view.js'
import { missingEngineError, renderFunctionOf } from './resolve/engine.js'
import { checkViewName, TemplateResolver } from './resolve/templates.js'

/** Implements the interface through which core uses views and the explorer, in plans and in responses. */
export function viewsRole(renderer: Renderer, explorer: Explorer | undefined): ViewsRole {
  const parameter = renderer.locales?.parameter
  const hasView = ({ options }: Route) => options.view !== undefined
  return {
    hasView,
    parameters: parameter ? [parameter] : [],
    offers(route, offers) {
      const own = hasView(route) && !offers.some(isHtml) ? [htmlOffer] : []
      return [...own, ...(explorer?.offersFor(route, [...offers, ...own]) ?? [])]
    },
    appliesTo: (route) =>
      explorer !== undefined || hasView(route) || renderer.resolversFor(route.scope).length > 0,
    check: (plan) => checkRoute(plan, renderer),
    pageFor(exchange, reply, offer) {
      if (offer.browsersOnly) return explorer?.dataPage(exchange, reply)
      const name = exchange.plan.route.options.view
      if (name === undefined) return undefined
      if (!offer.converter)
        return {
          render: (data, writeAs) => renderer.renderNamed(exchange, reply, { name }, data, offer, writeAs),
        }
      // An error body does not have the shape that the view expects.
      const hasSuccessBody =
        !exchange.failure && reply.statusCode < 400 && !BODYLESS_STATUSES.includes(reply.statusCode)
      return hasSuccessBody ? renderer.pageReplacingConverter(exchange, reply, { name }, offer) : undefined
    },
    directiveFor: (candidate) => (isView(candidate) ? new ReturnedView(candidate, renderer) : undefined),
    errorPage: async (exchange, reply, problem) =>
      (explorer?.overridesErrorPages(exchange)
        ? await explorer.problemPage(exchange, reply, problem)
        : undefined) ??
      (await renderer.renderErrorPage(exchange, reply, problem)) ??
      explorer?.problemPage(exchange, reply, problem),
  }
}

function checkRoute({ route, negotiates }: RoutePlan, renderer: Renderer): void {
  const name = route.options.view
  if (name === undefined) return
  assertOption(typeof name === 'string' && name !== '', `"view" must be a view's name`)
  assertOption(negotiates, '"view" has no effect with "negotiate: false". Remove one of the two')
  const chain = renderer.resolversFor(route.scope)
  assertOption(
    chain.length > 0,
    '"view" needs a resolver. Register @fastify/view, or add one to "views.resolvers"',
  )
  if (!chain.every((resolver) => resolver instanceof TemplateResolver)) return
  checkViewName(name)
  if (!renderFunctionOf(route.scope)) throw missingEngineError()
}
