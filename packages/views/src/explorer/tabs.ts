import type { Exchange } from '@fastify-conneg/core/internal'
import { heartbeatOf } from '@fastify-conneg/model/internal/converters'
import { curlCommandFor } from './curl.js'
import { downloadLink, fileNameOf } from './download.js'
import { markup, type Fragment } from './html.js'
import { renderOutput } from './output.js'
import { titleOf, type FormatPreview } from './previews.js'
import { formatSize } from './shared/syntax.js'

/** Renders the Data tab, and a tab for each format. */
export function renderTabs(exchange: Exchange, data: Fragment, previews: readonly FormatPreview[]): Fragment {
  const offers = previews.map(({ offer }) => offer)
  const tabs: [title: string, content: Fragment][] = [
    ['Data', markup`<div class="data">${data}</div>`],
    ...previews.map((preview): [string, Fragment] => [
      titleOf(preview.offer, offers),
      renderPreview(exchange, preview),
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

function renderPreview(exchange: Exchange, preview: FormatPreview): Fragment {
  const { offer, accept = offer.mediaType } = preview
  if ('failure' in preview)
    return markup`<p class="failure">Asking for <code>${offer.mediaType}</code> fails with ${preview.failure}</p>`
  const href = downloadLink(exchange, offer, preview)
  const file = fileNameOf(exchange, offer)
  const options =
    preview.text === undefined ? ['-o', file] : heartbeatOf(offer.converter) ? ['--no-buffer'] : []
  const { body, indents } = renderOutput(preview)
  // The command is editable, so that it can be selected with the keyboard on a page without scripts.
  return markup`<div class="bar"><p><code>${preview.contentType}</code> <span class="size">${preview.complete && formatSize(preview.bytes.length)}</span></p>
${indents && markup`<label class="toggle" hidden><input type="checkbox" checked> Indent</label>`}
${href !== undefined && markup`<a class="download" href="${href}" download="${file}">Download</a>`}</div>
<div class="command"><pre class="curl" contenteditable="plaintext-only" role="textbox" aria-label="curl command" spellcheck="false" inputmode="none">${curlCommandFor(exchange.request, accept, options)}</pre></div>
${body}`
}
