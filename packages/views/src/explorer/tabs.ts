import type { Exchange } from '@fastify-conneg/core/internal'
import { heartbeatOf } from '@fastify-conneg/model/internal'
import { commandFor } from './curl.js'
import { downloadLink, fileNameOf } from './download.js'
import { markup, type Fragment } from './html.js'
import { drawOutput } from './output.js'
import { titleOf, type Sample } from './samples.js'
import { sizeText } from './shared/syntax.js'

/** Renders the Data tab, and a tab for each format. */
export function drawTabs(exchange: Exchange, data: Fragment, samples: readonly Sample[]): Fragment {
  const offers = samples.map(({ offer }) => offer)
  const tabs: [title: string, content: Fragment][] = [
    ['Data', markup`<div class="data">${data}</div>`],
    ...samples.map((sample): [string, Fragment] => [
      titleOf(sample.offer, offers),
      drawSample(exchange, sample),
    ]),
  ]
  const ids = new Set<string>()
  return tabs.map(([title, content], index) => {
    const name = title.toLowerCase().replace(/[^a-z\d]+/g, '-')
    const id = ids.has(name) ? `${name}-${index}` : name
    ids.add(id)
    // The style sheet shows the section after the link that the URL's fragment names. Without the style sheet, all
    // sections are shown in order.
    return markup`
<a class="tab" id="${id}" href="#${id}" hidden>${title}</a>
<section aria-label="${title}"><h2>${title}</h2>${content}</section>`
  })
}

function drawSample(exchange: Exchange, sample: Sample): Fragment {
  const { offer, accept = offer.mediaType } = sample
  if ('failure' in sample)
    return markup`<p class="failure">Asking for <code>${offer.mediaType}</code> fails with ${sample.failure}</p>`
  const href = downloadLink(exchange, offer, sample)
  const file = fileNameOf(exchange, offer)
  const options =
    sample.text === undefined ? ['-o', file] : heartbeatOf(offer.converter) ? ['--no-buffer'] : []
  const { body, indents } = drawOutput(sample)
  // The command is editable, so that it can be selected with the keyboard on a page without scripts.
  return markup`<div class="bar"><p><code>${sample.contentType}</code> <span class="size">${sample.whole && sizeText(sample.bytes.length)}</span></p>
${indents && markup`<label class="toggle" hidden><input type="checkbox" checked> Indent</label>`}
${href !== undefined && markup`<a class="download" href="${href}" download="${file}">Download</a>`}</div>
<div class="command"><pre class="curl" contenteditable="plaintext-only" role="textbox" aria-label="curl command" spellcheck="false" inputmode="none">${commandFor(exchange.request, accept, options)}</pre></div>
${body}`
}
