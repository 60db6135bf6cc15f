// The script of the interactive explorer. It builds elements and sets their text, and never parses anything as HTML.
import type { Screen } from '../shared/screen.js'
import { copyButton, element, fill, methodBadge } from './dom.js'
import { RequestForm } from './form.js'
import { checkedHeaders, HeadersPanel } from './headers.js'
import { routeIndex } from './route-index.js'

const panel = new HeadersPanel()
document.querySelector('.top')?.append(panel.element)
for (const curl of document.querySelectorAll('.curl'))
  curl.after(copyButton('Copy the curl command', () => curl.textContent))
if (document.querySelector('header .status')?.textContent.startsWith('401')) panel.element.open = true

const holder = document.querySelector<HTMLElement>('.screen')
if (holder) show(holder, JSON.parse(holder.dataset.screen!) as Screen)

function show(holder: HTMLElement, screen: Screen): void {
  if (screen.kind === 'index') return fill(holder, routeIndex(screen.routes))
  if (screen.kind === 'refused') return askAgain(holder)
  const { method, url, summary, description } = screen.operation
  const form = new RequestForm(screen.operation, panel)
  if (screen.kind === 'response') {
    form.mark(screen.errors)
    return fill(holder, form.element, form.answer)
  }
  document.title = `${method} ${url}`
  fill(
    holder,
    element(
      'header',
      {},
      element('h1', {}, methodBadge(method), ' ', element('span', { className: 'target' }, url)),
    ),
    [summary, description].map((text) => text && element('p', { className: 'about' }, text)),
    form.element,
    form.answer,
  )
}

/**
 * A link cannot carry a token. So if the app has refused an index page, the script fetches that page again with the
 * user's headers.
 */
function askAgain(holder: HTMLElement): void {
  const outcome = element('p', { className: 'faint', role: 'status' })
  async function load() {
    const headers = checkedHeaders(panel.headers)
    headers.set('accept', 'application/json')
    const response = await fetch(location.href, { headers, mode: 'same-origin' })
    if (!response.ok) throw new Error(`The answer is ${response.status} with these headers.`)
    const screen = (await response.json()) as Screen
    for (const old of document.querySelectorAll('body > header, .served')) old.remove()
    document.title = 'API explorer'
    panel.element.open = false
    show(holder, screen)
  }
  const attempt = () => void load().catch((error: Error) => (outcome.textContent = error.message))
  fill(
    holder,
    element(
      'div',
      { className: 'line again' },
      element('button', { className: 'primary', onclick: attempt }, 'Try with the request headers'),
      outcome,
    ),
  )
  if (panel.headers.length > 0) attempt()
}
