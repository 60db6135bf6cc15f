import { STATUS_CODES } from 'node:http'
import type { Exchange } from '@fastify-conneg/core/internal'
import { mergeVary } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { curlCommand, targetOf } from './curl.js'
import { drawData, isLink, linked } from './data.js'
import { downloadLink, fileNameOf } from './download.js'
import { markup, Markup, note, type Fragment } from './html.js'
import { drawOutput, sizeOf } from './output.js'
import type { Sample } from './samples.js'
import { STYLE } from './style.js'

interface Exhibit {
  headers: ReturnType<FastifyReply['getHeaders']>
  data: unknown
  samples: readonly Sample[]
  /** Says that the data is only a part of what the handler gave. */
  caveat?: string | undefined
}

const MAX_CRUMBS = 12
const SECRET = /cookie|auth|token|secret|key|session|[cx]srf|signature|passw|credential|jwt|nonce/
// These describe one representation, or the page itself.
const OF_THE_PAGE = ['content-type', 'content-length', 'content-security-policy']

export function drawPage(
  exchange: Exchange,
  reply: FastifyReply,
  { headers, data, samples, caveat }: Exhibit,
): string {
  const { request } = exchange
  const { statusCode } = reply
  const target = targetOf(request)
  const tabs = [
    tab('Data', 0, markup`<div class="data">${drawData(data)}</div>`),
    samples.map((sample, index) => tab(titleOf(sample, samples), index + 1, drawSample(exchange, sample))),
  ]
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${request.method} ${readable(target)}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<header>
<h1><span class="method">${request.method}</span> <span class="target">${drawTarget(target, reply.server)}</span></h1>
<p class="status s${Math.floor(statusCode / 100)}">${statusCode} ${STATUS_CODES[statusCode]}</p>
</header>
${drawHeaders(exchange, headers)}
${caveat !== undefined && note(caveat)}
<main>${tabs}</main>
</body>
</html>
`.text
}

/** The radio button and its label are `hidden` unless the style sheet applies. Without it, the sections follow one another. */
function tab(title: string, index: number, content: Fragment): Fragment {
  return markup`
<input type="radio" name="tab" id="tab-${index}" hidden${index === 0 && markup` checked`}><label for="tab-${index}" hidden>${title}</label>
<section aria-label="${title}"><h2>${title}</h2>${content}</section>`
}

function titleOf({ offer }: Sample, samples: readonly Sample[]): string {
  const shared = samples.some((other) => other.offer !== offer && other.offer.name === offer.name)
  return shared ? offer.mediaType.replace(/^application\//, '') : offer.name.toUpperCase()
}

function drawSample(exchange: Exchange, sample: Sample): Fragment {
  const { offer } = sample
  if ('failure' in sample)
    return markup`<p class="failure">Asking for <code>${offer.mediaType}</code> fails with ${sample.failure}</p>`
  const href = downloadLink(exchange, offer, sample)
  const file = fileNameOf(exchange, offer)
  const command = curlCommand(exchange.request, offer.mediaType, sample.text === undefined ? file : undefined)
  return markup`<div class="bar"><p><code>${sample.contentType}</code> <span class="size">${sample.whole && sizeOf(sample.bytes)}</span></p>
${href !== undefined && markup`<a class="download" href="${href}" download="${file}">Download</a>`}</div>
<pre class="curl"><code>${command}</code></pre>
${drawOutput(sample, offer.parsed.subtype)}`
}

/** The path with a link to each route above it, and the query. */
function drawTarget(target: string, app: FastifyInstance): Fragment {
  const [path = '', ...query] = target.split('?')
  const segments = path.split('/').slice(1)
  const crumbs = segments.map((segment, index) => {
    const url =
      index < Math.min(segments.length - 1, MAX_CRUMBS) && `/${segments.slice(0, index + 1).join('/')}`
    const text = readable(segment)
    const isRoute = url && isLink(url) && app.findRoute({ method: 'GET', url })
    return markup`<span class="faint">/</span>${isRoute ? markup`<a href="${url}">${text}</a>` : text}`
  })
  return [crumbs, query.length > 0 && markup`<span class="query">?${readable(query.join('?'))}</span>`]
}

function readable(text: string): string {
  try {
    return decodeURI(text)
  } catch {
    return text
  }
}

function drawHeaders(exchange: Exchange, headers: Exhibit['headers']): Fragment {
  const vary = mergeVary(String(headers.vary ?? ''), exchange.vary)
  const shown = Object.entries({ ...headers, vary: vary || undefined }).filter(
    ([name, value]) => value !== undefined && !OF_THE_PAGE.includes(name),
  )
  const rows = shown.map(([name, value]) => {
    // A `Link` header has its URLs in angle brackets.
    const pieces = [value]
      .flat()
      .join(', ')
      .split(/([<>])/)
    const text = SECRET.test(name) ? markup`<span class="faint">not shown</span>` : pieces.map(linked)
    return markup`<tr><th scope="row">${name}</th><td>${text}</td></tr>`
  })
  return markup`<details class="headers"${shown.length <= 6 && markup` open`}><summary>Response headers</summary><table>${rows}</table></details>`
}
