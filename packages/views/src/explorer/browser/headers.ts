import { isSecretHeader } from '../shared/command.js'
import { button, element, setChildren } from './dom.js'

export type Header = [name: string, value: string]

const STORAGE_KEY = 'fastify-conneg.explorer.headers'
const SUGGESTED_HEADERS = ['Authorization', 'X-API-Key', 'Accept-Language', 'If-Match', 'If-None-Match']

/** The headers that the user adds to every request. They are kept in `sessionStorage`, until the tab is closed. */
export class HeadersPanel {
  readonly element: HTMLDetailsElement
  /** Called after each edit. */
  onChange = (): void => undefined
  readonly #rows = element('div', { className: 'header-rows' })
  readonly #summary = element('summary')

  constructor() {
    const add = button('Add a header', () => this.#addRow(['', '']).focus(), 'small')
    this.element = element(
      'details',
      { className: 'request-headers', oninput: () => this.#store() },
      this.#summary,
      element(
        'div',
        { className: 'card' },
        element(
          'p',
          { className: 'faint' },
          'Added to each request that you send. They are kept until this browser tab is closed.',
        ),
        this.#rows,
        add,
        element(
          'datalist',
          { id: 'header-names' },
          SUGGESTED_HEADERS.map((value) => element('option', { value })),
        ),
      ),
    )
    const stored = loadStoredHeaders()
    for (const header of stored.length > 0 ? stored : [['Authorization', ''] as Header]) this.#addRow(header)
    this.#updateSummary()
  }

  get headers(): Header[] {
    const rows = [...this.#rows.children].map(
      (row) => [...row.querySelectorAll('input')].map(({ value }) => value.trim()) as Header,
    )
    return rows.filter(([name, value]) => name !== '' && value !== '')
  }

  #addRow([name, value]: Header): HTMLElement {
    const common = { autocomplete: 'off', spellcheck: false } as const
    const nameInput = element('input', {
      ...common,
      value: name,
      placeholder: 'Name',
      ariaLabel: 'Header name',
    })
    const valueInput = element('input', { ...common, value, placeholder: 'Value', ariaLabel: 'Header value' })
    nameInput.setAttribute('list', 'header-names')
    // Mask the value with CSS. A password field would make the browser offer to save the token permanently.
    nameInput.oninput = () => valueInput.classList.toggle('secret', isSecretHeader(nameInput.value))
    valueInput.classList.toggle('secret', isSecretHeader(name))
    const remove = () => {
      row.remove()
      this.#store()
      this.#summary.focus()
    }
    const row = element('div', {}, nameInput, valueInput, button('Remove', remove, 'small'))
    this.#rows.append(row)
    return nameInput
  }

  #updateSummary(): void {
    const { length } = this.headers
    setChildren(
      this.#summary,
      'Request headers',
      length > 0 && [' ', element('span', { className: 'count' }, String(length))],
    )
  }

  #store(): void {
    try {
      sessionStorage.setItem(STORAGE_KEY, JSON.stringify(this.headers))
    } catch {
      // If storage is disabled, the headers last only as long as the page.
    }
    this.#updateSummary()
    this.onChange()
  }
}

function loadStoredHeaders(): Header[] {
  try {
    return (JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? '[]') as Header[]).map(([name, value]) => [
      String(name),
      String(value),
    ])
  } catch {
    return []
  }
}

/** Builds the headers. Throws for a header that the browser would reject or silently drop. */
export function checkedHeaders(list: readonly Header[]): Headers {
  const headers = new Headers()
  for (const [name, value] of list) {
    try {
      headers.append(name, value)
    } catch {
      throw new Error(`The header "${name}" has a character that HTTP does not allow.`)
    }
    if (!new Request(location.origin, { headers }).headers.has(name))
      throw new Error(
        `A browser does not let a page set the header "${name}". Remove it, or use the curl command.`,
      )
  }
  return headers
}
