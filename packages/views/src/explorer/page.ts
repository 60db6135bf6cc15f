import { STATUS_CODES } from 'node:http'
import { mergeVary, type Exchange } from '@fastify-conneg/core/internal'
import type { FastifyReply } from 'fastify'
import { curlCommand, targetOf } from './curl.js'
import { drawData, linked } from './data.js'
import { downloadLink, fileNameOf } from './download.js'
import { Markup, markup, note, type Fragment } from './html.js'
import { drawOutput, sizeOf } from './output.js'
import type { Sample } from './samples.js'
import { STYLE } from './style.js'

export interface Exhibit {
  data: unknown
  samples: readonly Sample[]
  /** Says that the data is only a part of what the handler gave. */
  caveat?: string | undefined
}

const SECRET = /cookie|auth|token|secret|key|session|[cx]srf|signature|passw|credential|jwt|nonce/
// These describe one representation, or the page itself.
const OF_THE_PAGE = ['content-type', 'content-length', 'content-security-policy']

export function drawPage(
  exchange: Exchange,
  reply: FastifyReply,
  { data, samples, caveat }: Exhibit,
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
<h1><span class="method">${request.method}</span> <span class="target">${drawTarget(target)}</span></h1>
<p class="status s${Math.floor(statusCode / 100)}">${statusCode} ${STATUS_CODES[statusCode]}</p>
</header>
${drawHeaders(exchange, reply)}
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
${drawOutput(sample, offer.parsed.subtype)}
<pre class="curl"><code>${command}</code></pre>`
}

/** The path with a link to each folder above it, and the query. */
function drawTarget(target: string): Fragment {
  const [path = '', ...query] = target.split('?')
  const segments = path.split('/').slice(1)
  const linkable = segments.length <= 12 && /^\/[^/\\]/.test(path)
  const crumbs = segments.map((segment, index) => {
    const href = `/${segments.slice(0, index + 1).join('/')}`
    const text = readable(segment)
    return markup`<span class="faint">/</span>${linkable && index < segments.length - 1 ? markup`<a href="${href}">${text}</a>` : text}`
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

function drawHeaders(exchange: Exchange, reply: FastifyReply): Fragment {
  const headers = reply.getHeaders()
  const vary = mergeVary(String(headers.vary ?? ''), exchange.vary)
  const shown = Object.entries({ ...headers, vary: vary || undefined }).filter(
    ([name, value]) => value !== undefined && !OF_THE_PAGE.includes(name),
  )
  const rows = shown.map(([name, value]) => {
    const text = SECRET.test(name)
      ? markup`<span class="faint">not shown</span>`
      : linked([value].flat().join(', '))
    return markup`<tr><th scope="row">${name}</th><td>${text}</td></tr>`
  })
  return markup`<details class="headers"${shown.length <= 6 && markup` open`}><summary>Response headers</summary><table>${rows}</table></details>`
}
