import { decodeIfValid, pathOf, type Exchange } from '@fastify-conneg/core/internal'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { queryPairs } from '../../dispatch/url.js'
import SCRIPT from '../browser/main.js?script'
import { requestTarget } from '../curl.js'
import type { Links } from '../data.js'
import { markup, type Fragment } from '../html.js'
import { Layout } from '../layout.js'
import type { Operation, PageData, RouteLink } from '../shared/page-data.js'
import { errorEntriesOf } from '../shared/problem.js'
import { STYLE } from '../style.js'
import { bodyFormats } from './bodies.js'
import { toFieldValues } from './fields.js'
import { operationOf, responseFormats } from './operation.js'
import { recordLinks } from './records.js'
import { endpointsOf, parameterNames, schemaText, type Endpoint } from './routes.js'
import { FORM_STYLE } from './style.js'

const INDEX_PATH = '/_explorer'
const MAX_MARKED_ERRORS = 100

/** The index of routes, and the descriptions from which the script builds its forms. */
export class InteractiveExplorer {
  readonly layout = new Layout(STYLE + FORM_STYLE, SCRIPT)
  readonly #index: string
  #cachedEndpoints: Map<string, Endpoint> | undefined

  constructor(private readonly app: FastifyInstance) {
    this.#index = app.prefix.replace(/\/$/, '') + INDEX_PATH
  }

  /** Collected on first use. Only a request uses them, so the app is ready by then. */
  get #endpoints(): Map<string, Endpoint> {
    return (this.#cachedEndpoints ??= endpointsOf(this.app))
  }

  /** Adds the index as an ordinary route, so that the app's hooks guard it. */
  register(): void {
    const options = { produces: 'application/json', schema: { hide: true } as object }
    this.app.get(INDEX_PATH, options, (request, reply) => this.#handleIndex(request, reply))
  }

  isIndex({ plan }: Exchange): boolean {
    return plan.route.url === this.#index
  }

  recordLinks(exchange: Exchange, data: unknown): Links['records'] {
    return recordLinks(exchange, data, [...this.#endpoints.values()])
  }

  renderNavigation(): Fragment {
    return markup`<nav class="top"><a href="${this.#index}">All routes</a></nav>`
  }

  /** Renders the container for the request form, on a page that shows a response. */
  renderRequestForm(exchange: Exchange, status: number, problem: object | undefined): Fragment {
    const { request, plan } = exchange
    if (this.isIndex(exchange)) return status !== 404 && renderPageData({ kind: 'refused' })
    if (request.method !== 'GET' && request.method !== 'HEAD') return undefined
    const isRefused = status === 401 || status === 403
    const endpoint = isRefused
      ? undefined
      : [...this.#endpoints.values()].find(({ method, plans }) => method === 'GET' && plans.includes(plan))
    const target = requestTarget(request)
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
    const errors = errorEntriesOf(problem).slice(0, MAX_MARKED_ERRORS)
    return renderPageData({ kind: 'response', operation: withQuery(operation, queryPairs(target)), errors })
  }

  async #handleIndex(request: FastifyRequest, reply: FastifyReply): Promise<string> {
    const page = await this.#pageDataFor(request)
    reply.header('cache-control', 'no-store')
    if (!request.headers.accept?.includes('text/html')) {
      reply.type('application/json; charset=utf-8')
      return JSON.stringify(page)
    }
    reply.type('text/html; charset=utf-8').header('content-security-policy', this.layout.policy)
    return this.layout.render('API explorer', [this.renderNavigation(), renderPageData(page)])
  }

  async #pageDataFor(request: FastifyRequest): Promise<PageData> {
    const query = new URLSearchParams(queryPairs(request.url).join('&'))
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
      ({ requestSchemas: inputs }) =>
        endpoint.method !== 'GET' && (endpoint.method !== 'DELETE' || inputs.all.length > 0),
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
          ? { ...field, values: toFieldValues(given.get(field.name)) }
          : field,
      ),
      related: others.map((other) => this.#linkTo(other, Object.fromEntries(given))),
    }
  }

  #linkTo(endpoint: Endpoint, params: Record<string, unknown>): RouteLink {
    const { key, method, url, plans } = endpoint
    const query = new URLSearchParams({ route: key })
    for (const name of parameterNames(url))
      if (Object.hasOwn(params, name)) query.set(`:${name}`, toFieldValues(params[name]).join())
    const segment = url
      .slice(this.#index.length - INDEX_PATH.length)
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

function renderPageData(page: PageData): Fragment {
  return markup`<div class="screen" data-screen="${JSON.stringify(page)}"><p class="note">The forms need JavaScript, and a Content-Security-Policy that allows this page's script.</p></div>`
}
