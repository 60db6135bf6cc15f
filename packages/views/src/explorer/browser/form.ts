import { curlCommand } from '../shared/command.js'
import { extensionFor, fileNameFor } from '../shared/file-name.js'
import type { Operation } from '../shared/page-data.js'
import type { ErrorEntry } from '../shared/problem.js'
import { isTextType } from '../shared/syntax.js'
import { BodyControl } from './body.js'
import { button, copyButton, element, methodBadge, setChildren } from './dom.js'
import { FieldControl } from './field.js'
import { checkedHeaders, type Header, type HeadersPanel } from './headers.js'
import { ResponsePanel, type RequestSource } from './response-panel.js'

/** The form for one route, and the panel for its response. */
export class RequestForm implements RequestSource {
  readonly element: HTMLElement
  readonly responseElement = element('section', {
    className: 'card answer',
    ariaLabel: 'Response',
    hidden: true,
  })
  readonly #parameters: FieldControl[]
  readonly #otherQuery: FieldControl | undefined
  readonly #body: BodyControl | undefined
  readonly #accept: HTMLSelectElement
  readonly #curl = element('pre', { className: 'curl', tabIndex: 0, ariaLabel: 'curl command' })
  readonly #open = element(
    'a',
    { className: 'button', title: 'Shows the data as a table. A link cannot carry request headers.' },
    'Open as a page',
  )
  readonly #stop = button('Stop', () => this.#running?.abort())
  #running: AbortController | undefined

  constructor(
    private readonly operation: Operation,
    private readonly panel: HeadersPanel,
  ) {
    const { parameters, otherQuery, bodies, accepts, opens, related } = operation
    this.#parameters = parameters.map((field) => new FieldControl(field))
    if (otherQuery !== undefined)
      this.#otherQuery = new FieldControl({
        name: 'other',
        in: 'querystring',
        kind: 'text',
        required: false,
        hint: 'as in a URL',
        placeholder: 'a=1&b=2',
        values: [otherQuery],
      })
    if (bodies.length > 0) this.#body = new BodyControl(bodies)
    this.#accept = element(
      'select',
      {},
      accepts.map(({ title }) => element('option', {}, title)),
    )
    this.#stop.hidden = true

    const fields = [...this.#parameters, this.#otherQuery].map((control) => control?.element).filter(Boolean)
    const others = related.map(({ method, href, summary }) =>
      element('a', { href, title: summary ?? '' }, methodBadge(method)),
    )
    this.element = element(
      'form',
      {
        className: 'card request',
        ariaLabel: 'Request',
        noValidate: true,
        oninput: () => this.#preview(),
        onsubmit: (event: SubmitEvent) => this.#submit(event),
      },
      fields.length > 0 && element('div', { className: 'fields' }, fields),
      this.#body?.element,
      element(
        'div',
        { className: 'line actions' },
        element('button', { className: 'primary' }, 'Send'),
        this.#stop,
        opens && this.#open,
        element('label', {}, 'Accept', this.#accept),
        others.length > 0 && element('p', { className: 'related' }, 'Also at this URL', others),
      ),
      element(
        'div',
        { className: 'command' },
        this.#curl,
        copyButton('Copy the curl command', () => this.#curl.textContent),
      ),
    )
    panel.onChange = () => this.#preview()
    this.#preview()
  }

  fileName(mediaType: string): string {
    const essence = (type: string) => type.split(';')[0]!
    const format = this.operation.accepts.find((each) => essence(each.mediaType) === essence(mediaType))
    return fileNameFor(
      this.#path(),
      format?.extension ?? extensionFor(essence(mediaType).split('/')[1] ?? '', mediaType),
    )
  }

  markErrors(errors: readonly ErrorEntry[]): void {
    for (const control of this.#controls)
      control.setError(errors.find((error) => this.#controlFor(error) === control)?.detail)
  }

  focus(error: ErrorEntry): void {
    const control = this.#controlFor(error)
    if (control) control.focus(error)
    else if (error.part === 'body') this.#body?.focus(error)
    else if (error.part === 'headers') this.panel.element.open = true
    else this.#otherQuery?.focus()
  }

  get #controls(): FieldControl[] {
    return [...this.#parameters, ...(this.#body?.fields ?? [])]
  }

  #controlFor({ part, keys: [key] }: ErrorEntry): FieldControl | undefined {
    return this.#controls.find(
      ({ field }) =>
        field.in === part && (part === 'headers' ? field.name.toLowerCase() : field.name) === key,
    )
  }

  #pairs(part: string): Header[] {
    return this.#parameters.flatMap(({ field, values }) =>
      field.in === part ? values.map((value): Header => [field.name, value]) : [],
    )
  }

  #path(): string {
    const { path, requestedPath } = this.operation
    const controls = this.#parameters.filter(({ field }) => field.in === 'params')
    if (requestedPath && controls.every(({ field, values }) => field.values[0] === values[0]))
      return requestedPath
    const parts = path.map((part) => {
      if (typeof part === 'string') return part
      const {
        field,
        values: [value = ''],
      } = controls.find((each) => each.field.name === part.name)!
      if (value === '') return field.required ? `:${field.name}` : ''
      return field.name === '*' ? value.split('/').map(encode).join('/') : encode(value)
    })
    // If an optional last parameter is empty, remove the slash before it too.
    const joined = parts.join('')
    return this.operation.url.endsWith('?') && parts.at(-1) === '' ? joined.slice(0, -1) || '/' : joined
  }

  #request() {
    const other = this.#otherQuery?.values[0]
      ?.replace(/^\?/, '')
      .replaceAll('#', '%23')
      .replaceAll(' ', '%20')
    const query = [...this.#pairs('querystring').map((pair) => pair.map(encode).join('=')), other]
      .filter(Boolean)
      .join('&')
    const format = this.operation.accepts[this.#accept.selectedIndex]!
    const content = this.#body?.content()
    // If two headers have the same name, the later one wins: form fields, then the user's list, then the menus.
    const all: Header[] = [
      ['Accept', format.accept],
      ...(content?.type ? [['Content-Type', content.type] as Header] : []),
      ...this.panel.headers,
      ...this.#pairs('headers'),
    ]
    const headers = [...new Map(all.map((header) => [header[0].toLowerCase(), header])).values()]
    // The URL starts with the origin, so no value can point it at another host.
    return { url: `${location.origin}${this.#path()}${query && `?${query}`}`, headers, content, format }
  }

  #preview(): void {
    const { url, headers, content, format } = this.#request()
    const isBinary = format.mediaType !== '*/*' && !isTextType(format.mediaType)
    const options = [...(content?.curl ?? []), ...(isBinary ? ['-o', this.fileName(format.mediaType)] : [])]
    this.#curl.textContent = curlCommand({ method: this.operation.method, url, headers, options })
    this.#open.href = `${url}${url.includes('?') ? '&' : '?'}_explorer`
    this.#open.onclick = () => this.#validatePath()
  }

  /**
   * Marks invalid path parameters, and returns true if there are none. A missing parameter would lead to another route,
   * and a browser resolves "." and ".." before it sends the path.
   */
  #validatePath(): boolean {
    const invalid = this.#parameters.filter((control) => {
      const {
        field,
        values: [value],
      } = control
      if (field.in !== 'params') return false
      const segments = field.name === '*' ? (value?.split('/') ?? []) : [value]
      const hasDots = segments.some((segment) => segment === '.' || segment === '..')
      const message = hasDots
        ? 'A browser cannot send "." or ".." in a path.'
        : value === undefined && field.required
          ? 'Enter a value.'
          : undefined
      control.setError(message)
      return message !== undefined
    })
    invalid[0]?.focus()
    return invalid.length === 0
  }

  #submit(event: SubmitEvent): void {
    event.preventDefault()
    // A second click must not send a POST twice.
    if (this.#running) return
    this.markErrors([])
    if (this.#validatePath()) void this.#send((this.#running = new AbortController()).signal)
  }

  async #send(signal: AbortSignal): Promise<void> {
    const { url, headers, content } = this.#request()
    const showMessage = (className: string, text: string) =>
      setChildren(this.responseElement, element('p', { className, role: 'status' }, text))
    this.responseElement.hidden = this.#stop.hidden = false
    this.responseElement.ariaBusy = 'true'
    showMessage('faint waiting', 'Waiting for the response…')
    try {
      const request = new Request(url, {
        method: this.operation.method,
        headers: checkedHeaders(headers),
        body: content?.body,
        mode: 'same-origin',
        cache: 'no-store',
        signal,
      })
      const started = performance.now()
      await new ResponsePanel(await fetch(request), started, this).showIn(this.responseElement, signal)
    } catch (error) {
      const cause =
        error instanceof TypeError
          ? 'No response came. The server may be down, have redirected to another origin, or the chosen file has changed.'
          : (error as Error).message
      showMessage(
        'failure',
        signal.aborted ? 'Stopped before a response came. The server may still act on the request.' : cause,
      )
    } finally {
      this.#running = undefined
      this.#stop.hidden = true
      this.responseElement.ariaBusy = 'false'
    }
  }
}

/** Like `encodeURIComponent`, but accepts lone surrogates and leaves commas readable. */
function encode(text: string): string {
  const parts = text.split(/\p{Surrogate}/u).map(encodeURIComponent)
  return parts.join('%EF%BF%BD').replaceAll('%2C', ',')
}
