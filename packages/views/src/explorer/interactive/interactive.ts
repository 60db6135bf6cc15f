import { decodeIfValid, pathOf, type Exchange } from '@fastify-conneg/core/internal'
import { connegError, quote } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { pairsOf } from '../../dispatch/url.js'
import SCRIPT from '../browser/main.js?script'
import { targetOf } from '../curl.js'
import type { Links } from '../data.js'
import { markup, type Fragment } from '../html.js'
import { Layout } from '../layout.js'
import { errorEntriesOf } from '../shared/problem.js'
import type { Operation, RouteLink, Screen } from '../shared/screen.js'
import { STYLE } from '../style.js'
import { bodyFormats } from './bodies.js'
import { textsOf } from './fields.js'
import { operationOf, responseFormats } from './operation.js'
import { recordLinks } from './records.js'
import { endpointsOf, parameterNames, schemaText, type Endpoint } from './routes.js'
import { FORM_STYLE } from './style.js'

const INDEX = '/_explorer'
const MAX_MARKED = 100

/** The index of routes, and the descriptions from which the script builds its forms. */
export class Interactive {
  readonly layout = new Layout(STYLE + FORM_STYLE, SCRIPT)
  readonly #index: string
  #known: Map<string, Endpoint> | undefined

  constructor(private readonly app: FastifyInstance) {
    this.#index = app.prefix.replace(/\/$/, '') + INDEX
  }

  /** Collected on first use. Only a request uses them, so the app is ready by then. */
  get #endpoints(): Map<string, Endpoint> {
    return (this.#known ??= endpointsOf(this.app))
  }

  /** Adds the index as an ordinary route, so that the app's hooks guard it. */
  serve(): void {
    const options = { produces: 'application/json', schema: { hide: true } as object }
    this.app.get(INDEX, options, (request, reply) => this.#answer(request, reply))
  }

  isIndex({ plan }: Exchange): boolean {
    return plan.route.url === this.#index
  }

  recordLinks(exchange: Exchange, data: unknown): Links['records'] {
    return recordLinks(exchange, data, [...this.#endpoints.values()])
  }

  drawNavigation(): Fragment {
    return markup`<nav class="top"><a href="${this.#index}">All routes</a></nav>`
  }

  /** Renders the container for the request form, on a page that shows a response. */
  drawRequestForm(exchange: Exchange, status: number, problem: object | undefined): Fragment {
    const { request, plan } = exchange
    if (this.isIndex(exchange)) return status !== 404 && drawScreen({ kind: 'refused' })
    if (request.method !== 'GET' && request.method !== 'HEAD') return undefined
    const isRefused = status === 401 || status === 403
    const endpoint = isRefused
      ? undefined
      : [...this.#endpoints.values()].find(({ method, plans }) => method === 'GET' && plans.includes(plan))
    const target = targetOf(request)
    const path = pathOf(target)
    // Do not reveal the route's schemas to a user whom the app has refused.
    const operation: Operation = endpoint
      ? { ...this.#describe(endpoint, request.params as object), requestedPath: path }
      : {
          method: 'GET',
          url: path,
          path: [path],
          parameters: [],
          otherQuery: '',
          accepts: responseFormats([plan]),
          bodies: [],
          opens: true,
          related: [],
        }
    const errors = errorEntriesOf(problem).slice(0, MAX_MARKED)
    return drawScreen({ kind: 'response', operation: withQuery(operation, pairsOf(target)), errors })
  }

  async #answer(request: FastifyRequest, reply: FastifyReply): Promise<string> {
    const screen = await this.#screenFor(request)
    reply.header('cache-control', 'no-store')
    if (!request.headers.accept?.includes('text/html')) {
      reply.type('application/json; charset=utf-8')
      return JSON.stringify(screen)
    }
    reply.type('text/html; charset=utf-8').header('content-security-policy', this.layout.policy)
    return this.layout.draw('API explorer', [this.drawNavigation(), drawScreen(screen)])
  }

  async #screenFor(request: FastifyRequest): Promise<Screen> {
    const query = new URLSearchParams(pairsOf(request.url).join('&'))
    const key = query.get('route')
    if (key === null)
      return { kind: 'index', routes: [...this.#endpoints.values()].map((each) => this.#linkTo(each, {})) }
    const endpoint = this.#endpoints.get(key)
    if (!endpoint) throw connegError('FST_CONNEG_NOT_FOUND', `The explorer lists no route ${quote(key)}.`)
    const params = [...query]
      .filter(([name]) => name.startsWith(':'))
      .map(([name, value]) => [name.slice(1), value])
    const operation = this.#describe(endpoint, Object.fromEntries(params) as object)
    // Few DELETE routes read a body. Offer one only if the route has a body schema.
    const readers = endpoint.plans.filter(
      ({ inputs }) => endpoint.method !== 'GET' && (endpoint.method !== 'DELETE' || inputs.all.length > 0),
    )
    return { kind: 'route', operation: { ...operation, bodies: await bodyFormats(readers, request) } }
  }

  #describe(endpoint: Endpoint, params: object): Operation {
    const operation = operationOf(endpoint)
    const given = new Map(Object.entries(params).filter(([, value]) => value !== undefined))
    const others = [...this.#endpoints.values()].filter(
      (other) => other !== endpoint && other.url === endpoint.url,
    )
    return {
      ...operation,
      parameters: operation.parameters.map((field) =>
        field.in === 'params' && given.has(field.name)
          ? { ...field, values: textsOf(given.get(field.name)) }
          : field,
      ),
      related: others.map((other) => this.#linkTo(other, Object.fromEntries(given))),
    }
  }

  #linkTo(endpoint: Endpoint, params: Record<string, unknown>): RouteLink {
    const { key, method, url, plans } = endpoint
    const query = new URLSearchParams({ route: key })
    for (const name of parameterNames(url))
      if (Object.hasOwn(params, name)) query.set(`:${name}`, textsOf(params[name]).join())
    const segment = url
      .slice(this.#index.length - INDEX.length)
      .split('/')
      .find((each) => !/^(?:|api|v\d+)$/.test(each))
    return {
      method,
      url: key.slice(method.length + 1),
      summary: schemaText(endpoint, 'summary'),
      group: schemaText(endpoint, 'tags') ?? segment ?? '/',
      formats: [
        ...new Set(
          plans.flatMap(({ negotiates, offers }) =>
            negotiates ? offers.listed.map(({ name }) => name) : [],
          ),
        ),
      ],
      href: `${this.#index}?${query.toString()}`,
    }
  }
}

/**
 * Puts the values of a query into their fields. A pair stays in `otherQuery`, still encoded, if it has no field or if
 * the field would change it.
 */
function withQuery(operation: Operation, pairs: readonly string[]): Operation {
  const parameters = operation.parameters.map((field) => ({ ...field, values: [...field.values] }))
  const others = pairs.filter((pair) => {
    const [name, ...rest] = pair.split('=').map((piece) => decodeIfValid(piece.replaceAll('+', ' ')))
    const value = rest.join('=')
    const field = parameters.find((each) => each.in === 'querystring' && each.name === name)
    if (!field || !/^.+$/.test(value) || (field.kind !== 'list' && field.values.length > 0)) return true
    field.values.push(value)
    return false
  })
  return { ...operation, parameters, otherQuery: others.length > 0 ? others.join('&') : operation.otherQuery }
}

function drawScreen(screen: Screen): Fragment {
  return markup`<div class="screen" data-screen="${JSON.stringify(screen)}"><p class="note">The forms need JavaScript, and a Content-Security-Policy that allows this page's script.</p></div>`
}
