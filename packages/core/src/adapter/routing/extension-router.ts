import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import type { RoutePlan } from '../../plan/route-plan.js'
import { removeExtension } from '../../request/negotiation/url-extension.js'
import { PlanFinder } from './plan-finder.js'

const EXTENSION = /^([^?#]*[^/?#])\.([a-z][\w+-]*)(\/?(?:[?#].*)?)$/is

/**
 * Removes a format's extension from the URL before Fastify routes it. `/movies.xml` then matches the route `/movies`
 * itself, and every hook and guard sees the URL that it expects.
 */
export function routeExtensions(app: FastifyInstance, plans: () => readonly RoutePlan[]): void {
  let finder: PlanFinder | undefined
  // A constraint strategy is the one public hook that runs before routing. This one constrains nothing.
  app.addConstraintStrategy({
    name: 'connegExtension',
    mustMatchWhenDerived: true,
    storage: () => new Map(),
    deriveConstraint(raw: IncomingMessage) {
      const match = raw.url?.includes('.') ? EXTENSION.exec(raw.url) : null
      if (match)
        removeExtensionIfOffered(
          (finder ??= new PlanFinder(app, plans())),
          raw,
          match[1]! + match[3]!,
          match[2]!,
        )
      return undefined
    },
  })
}

function removeExtensionIfOffered(
  finder: PlanFinder,
  raw: IncomingMessage,
  bareUrl: string,
  extension: string,
): void {
  const find = (method: string, url: string) =>
    finder.find(method, url).filter(({ route }) => !route.url.endsWith('*'))
  const { method = 'GET', url = '' } = raw
  const literal = find(method, url)
  if (
    literal.some(({ route }) =>
      route.url
        .slice(route.url.lastIndexOf('/'))
        .replace(/^([^(]*)\(.*\)/, '$1')
        .includes('.'),
    )
  )
    return
  let plans = find(method, bareUrl)
  // If this method has no route, look at the other methods, so that the answer is a 405 rather than a 404.
  if (plans.length === 0 && finder.find(method, url).length === 0)
    plans = [...finder.methods].flatMap((other) => find(other, bareUrl))
  const offered = plans.some(
    (plan) => plan.negotiates && plan.policy.strategies.includes('extension') && plan.offers.find(extension),
  )
  if (offered) removeExtension(raw, bareUrl, extension)
}
