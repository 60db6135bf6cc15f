import type { RouteLink } from '../shared/page-data.js'
import { element, methodBadge, setChildren, type Child } from './dom.js'

/** The list of routes in their groups, with a filter. */
export function routeIndex(routes: readonly RouteLink[]): Child {
  const list = element('div')
  const count = element('p', { className: 'faint', role: 'status' })
  const filter = element('input', {
    type: 'search',
    placeholder: 'Filter',
    ariaLabel: 'Filter the routes',
    oninput: () => show(),
  })
  function show() {
    const words = filter.value.toLowerCase().split(/\s+/)
    const shown = routes.filter(({ method, url, summary = '', group }) =>
      words.every((word) => `${method} ${url} ${summary} ${group}`.toLowerCase().includes(word)),
    )
    const groups = [...new Set(shown.map(({ group }) => group))]
    count.textContent = shown.length === 1 ? '1 route' : `${shown.length} routes`
    setChildren(
      list,
      groups.map((name) => [
        element('h2', {}, name),
        element('ul', { className: 'card routes' }, shown.filter(({ group }) => group === name).map(row)),
      ]),
    )
  }
  show()
  return [
    element(
      'header',
      {},
      element('div', { className: 'line' }, element('h1', { className: 'plain' }, 'API explorer'), count),
      filter,
    ),
    list,
  ]
}

function row({ method, url, summary, formats, href }: RouteLink): HTMLElement {
  const about = [
    element('span', { className: 'summary' }, summary),
    ' ',
    element('span', { className: 'formats' }, formats.join(' ')),
  ]
  return element(
    'li',
    {},
    element('a', { href }, methodBadge(method), ' ', element('code', {}, url), ' ', about),
  )
}
