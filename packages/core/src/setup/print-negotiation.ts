import type { Format } from '@fastify-conneg/model/internal/converters'
import { takesBody } from '../plan/consumes.js'
import type { Route } from '../plan/route.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { Roles } from '../response/roles.js'
import type { Core } from './core.js'

/** A table of every route with what it consumes and produces, and its interceptors. */
export function printNegotiation(core: Core): string {
  const rows = core.routes
    .filter((route) => !isHeadOfGetRoute(route, core.routes))
    .map((route) => rowOf(core.planner.createPlan(route), core.roles))
  const table = [['Method', 'URL', 'Consumes', 'Produces', 'Interceptors'], ...rows]
  const widths = table[0]!.map((_, column) => Math.max(...table.map((row) => row[column]!.length)))
  table.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  )
  return table
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(widths[column]!))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('')
}

function isHeadOfGetRoute(route: Route, routes: readonly Route[]): boolean {
  return (
    route.methods.join() === 'HEAD' &&
    routes.some((other) => other.methods.includes('GET') && other.urls.includes(route.url))
  )
}

/** Whether a media type is an alias of a listed format's main type. Aliases are left out to keep the table narrow. */
function isAlias({ mediaType, converter }: Format, formats: readonly Format[]): boolean {
  const [usual, ...others] = converter?.mediaTypes ?? []
  return others.includes(mediaType) && formats.some((format) => format.mediaType === usual)
}

function rowOf(plan: RoutePlan, roles: Roles): string[] {
  const { route, consumes, offers } = plan
  const types = (formats: readonly Format[], mark = '') =>
    formats.filter((format) => !isAlias(format, formats)).map(({ mediaType }) => mark + mediaType)
  const list = (items: readonly string[]) => items.join(', ') || '-'
  const negotiated = (items: readonly string[]) => (plan.negotiates ? list(items) : '(left to Fastify)')
  return [
    route.methods.join(','),
    route.url,
    route.methods.some(takesBody)
      ? negotiated([...types(consumes.formats), ...types(consumes.excluded, '!')])
      : '-',
    negotiated(types(offers.listed)),
    list(roles.interceptors.nearest(route.scope)?.namesOf(plan) ?? []),
  ]
}
