import { STATUS_CODES } from 'node:http'
import type { Exchange } from '@fastify-conneg/core/internal'
import { mergeVary } from '@fastify-conneg/model/internal/media'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { requestTarget } from './curl.js'
import { isSafeLink, linkify, type Links } from './data.js'
import { markup, type Fragment } from './html.js'
import { isSecretHeader } from './shared/command.js'

export type ResponseHeaders = ReturnType<FastifyReply['getHeaders']>

const MAX_CRUMBS = 12
// These headers describe one representation or the page itself, so they are not shown.
const HIDDEN_HEADERS = ['content-type', 'content-length', 'content-security-policy']

export function renderHeading({ request, statusCode, server }: FastifyReply, links: Links): Fragment {
  return markup`<header>
<h1><span class="method">${request.method}</span> <span class="target">${renderBreadcrumbs(requestTarget(request), server, links)}</span></h1>
<p class="status s${Math.floor(statusCode / 100)}">${statusCode} ${STATUS_CODES[statusCode]}</p>
</header>`
}

/** Renders the path and the query. Each parent path that has a route becomes a link. */
function renderBreadcrumbs(target: string, app: FastifyInstance, links: Links): Fragment {
  const [path = '', ...query] = target.split('?')
  const segments = path.split('/').slice(1)
  const crumbs = segments.map((segment, index) => {
    const url =
      index < Math.min(segments.length - 1, MAX_CRUMBS) && `/${segments.slice(0, index + 1).join('/')}`
    const text = decodeForDisplay(segment)
    const isRoute = url && isSafeLink(url) && app.findRoute({ method: 'GET', url })
    return markup`<span class="faint">/</span>${isRoute ? markup`<a href="${links.href(url)}">${text}</a>` : text}`
  })
  return [
    crumbs,
    query.length > 0 && markup`<span class="query">?${decodeForDisplay(query.join('?'))}</span>`,
  ]
}

export function decodeForDisplay(text: string): string {
  try {
    return decodeURI(text)
  } catch {
    return text
  }
}

export function renderHeaders(exchange: Exchange, headers: ResponseHeaders, links: Links): Fragment {
  const vary = mergeVary(String(headers.vary ?? ''), exchange.vary)
  const shown = Object.entries({ ...headers, vary: vary || undefined }).filter(
    ([name, value]) => value !== undefined && !HIDDEN_HEADERS.includes(name),
  )
  const rows = shown.map(([name, value]) => {
    // A `Link` header has its URLs in angle brackets.
    const pieces = [value]
      .flat()
      .join(', ')
      .split(/([<>])/)
    const text = isSecretHeader(name)
      ? markup`<span class="faint">not shown</span>`
      : pieces.map((piece) => linkify(piece, links))
    return markup`<tr><th scope="row">${name}</th><td>${text}</td></tr>`
  })
  return markup`<details class="headers"${shown.length <= 6 && markup` open`}><summary>Response headers</summary><table>${rows}</table></details>`
}
