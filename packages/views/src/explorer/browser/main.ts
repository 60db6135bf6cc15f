// The script of the interactive explorer. It builds elements and sets their text, and never parses anything as HTML.
import type { PageData } from '../shared/page-data.js'
import { copyButton, element, methodBadge, setChildren } from './dom.js'
import { RequestForm } from './form.js'
import { checkedHeaders, HeadersPanel } from './headers.js'
import { routeIndex } from './route-index.js'

const panel = new HeadersPanel()
document.querySelector('.top')?.append(panel.element)
for (const curl of document.querySelectorAll('.curl'))
  curl.after(copyButton('Copy the curl command', () => curl.textContent))
if (document.querySelector('header .status')?.textContent.startsWith('401')) panel.element.open = true

const container = document.querySelector<HTMLElement>('.screen')
if (container) show(container, JSON.parse(container.dataset.screen!) as PageData)

function show(container: HTMLElement, page: PageData): void {
  if (page.kind === 'index') return setChildren(container, routeIndex(page.routes))
  if (page.kind === 'refused') return retryWithHeaders(container)
  const { method, url, summary, description } = page.operation
  const form = new RequestForm(page.operation, panel)
  if (page.kind === 'response') {
    form.markErrors(page.errors)
    return setChildren(container, form.element, form.responseElement)
  }
  document.title = `${method} ${url}`
  setChildren(
    container,
    element(
      'header',
      {},
      element('h1', {}, methodBadge(method), ' ', element('span', { className: 'target' }, url)),
    ),
    [summary, description].map((text) => text && element('p', { className: 'about' }, text)),
    form.element,
    form.responseElement,
  )
}

/**
 * A link cannot carry a token. So if the app has refused an index page, the script fetches that page again with the
 * user's headers.
 */
function retryWithHeaders(container: HTMLElement): void {
  const outcome = element('p', { className: 'faint', role: 'status' })
  async function load() {
    const headers = checkedHeaders(panel.headers)
    headers.set('accept', 'application/json')
    const response = await fetch(location.href, { headers, mode: 'same-origin' })
    if (!response.ok) throw new Error(`The answer is ${response.status} with these headers.`)
    const page = (await response.json()) as PageData
    for (const old of document.querySelectorAll('body > header, .served')) old.remove()
    document.title = 'API explorer'
    panel.element.open = false
    show(container, page)
  }
  const attempt = () => void load().catch((error: Error) => (outcome.textContent = error.message))
  setChildren(
    container,
    element(
      'div',
      { className: 'line again' },
      element('button', { className: 'primary', onclick: attempt }, 'Try with the request headers'),
      outcome,
    ),
  )
  if (panel.headers.length > 0) attempt()
}
