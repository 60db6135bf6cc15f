import { describeLocation, type ErrorEntry } from '../shared/problem.js'
import { formatSize, hexDump, highlight, indent, isTextType, syntaxOf } from '../shared/syntax.js'
import { button, copyButton, downloadFile, element, renderTokens, setChildren, type Child } from './dom.js'
import { readProblem } from './problem.js'

const MAX_BUFFERED_BYTES = 64 * 1024 * 1024
const MAX_TEXT = 128 * 1024
const MAX_HEX_DUMP_BYTES = 1024
const REDRAW_MS = 100

export interface RequestSource {
  /** Returns the file name for a download of this media type. It is used if the response has no file name. */
  fileName(mediaType: string): string
  /** Marks the fields that the errors refer to. */
  markErrors(errors: readonly ErrorEntry[]): void
  focus(error: ErrorEntry): void
}

/** Shows one response while it arrives. */
export class ResponsePanel {
  readonly #chunks: Uint8Array<ArrayBuffer>[] = []
  #size = 0
  readonly #type: string
  readonly #stats = element('p', { className: 'faint facts' })
  readonly #output = element('pre', { className: 'output', tabIndex: 0, ariaLabel: 'Response body' })
  readonly #indent = element('input', {
    type: 'checkbox',
    checked: true,
    onchange: () => void this.#render(),
  })

  constructor(
    private readonly response: Response,
    private readonly started: number,
    private readonly source: RequestSource,
  ) {
    this.#type = response.headers.get('content-type') ?? ''
  }

  async showIn(panel: HTMLElement, signal: AbortSignal): Promise<void> {
    const { status, statusText, redirected, url, headers } = this.response
    const [problem, bar] = [element('div'), element('div', { className: 'bar' })]
    const rows = [...headers].map(([name, value]) =>
      element('tr', {}, element('th', { scope: 'row' }, name), element('td', {}, value)),
    )
    setChildren(
      panel,
      element(
        'div',
        { className: 'line outcome', role: 'status' },
        element('p', { className: `status s${Math.floor(status / 100)}` }, `${status} ${statusText}`.trim()),
        this.#stats,
      ),
      redirected && note(`Redirected to ${url}`),
      problem,
      element(
        'details',
        { className: 'headers', open: rows.length <= 12 },
        element('summary', {}, 'Response headers'),
        element('table', {}, rows),
      ),
      bar,
      this.#output,
    )
    this.#updateStats()
    panel.scrollIntoView({ block: 'nearest' })

    const incompleteReason = await this.#read(signal)
    this.#updateStats()
    await this.#render()
    if (this.#size > 0) setChildren(bar, this.#toolbar())
    else for (const empty of [bar, this.#output]) empty.remove()
    const [shown, unit] = this.#isText ? [MAX_TEXT, 'text'] : [MAX_HEX_DUMP_BYTES, 'bytes']
    if (this.#size > shown)
      this.#output.after(
        note(`Only the first ${formatSize(shown)} of ${unit} are shown. The download has the rest.`),
      )
    if (incompleteReason) problem.append(note(incompleteReason))
    if (status >= 400 && problem.isConnected) await this.#showProblem(problem)
  }

  /** Reads the body. Returns the reason if the body is incomplete. */
  async #read(signal: AbortSignal): Promise<string | undefined> {
    const reader = this.response.body?.getReader()
    let renderedSize = 0
    const timer = setInterval(() => {
      this.#updateStats()
      if (renderedSize < Math.min(this.#size, MAX_TEXT)) void this.#render()
      renderedSize = this.#size
    }, REDRAW_MS)
    try {
      for (let chunk; (chunk = (await reader?.read())?.value);) {
        this.#chunks.push(chunk)
        this.#size += chunk.length
        if (this.#size < MAX_BUFFERED_BYTES) continue
        await reader?.cancel()
        return `Stopped after ${formatSize(this.#size)}. The curl command gets all of it.`
      }
      return undefined
    } catch {
      return signal.aborted
        ? 'Stopped before the end of the body.'
        : 'The connection broke before the end of the body.'
    } finally {
      clearInterval(timer)
    }
  }

  get #isText(): boolean {
    return isTextType(this.#type)
  }

  async #bytes(maxBytes?: number): Promise<Uint8Array> {
    return new Uint8Array(await new Blob(this.#chunks).slice(0, maxBytes).arrayBuffer())
  }

  async #text(maxBytes?: number): Promise<string> {
    const bytes = await this.#bytes(maxBytes)
    try {
      return new TextDecoder(/charset="?([\w-]+)/i.exec(this.#type)?.[1]).decode(bytes)
    } catch {
      return new TextDecoder().decode(bytes)
    }
  }

  #updateStats(): void {
    this.#stats.textContent = `${Math.round(performance.now() - this.started)} ms · ${formatSize(this.#size)}`
  }

  async #render(): Promise<void> {
    const syntax = syntaxOf(this.#type)
    this.#output.classList.toggle('dump', !this.#isText)
    if (!this.#isText)
      return setChildren(this.#output, renderTokens(hexDump(await this.#bytes(MAX_HEX_DUMP_BYTES))))
    const text = await this.#text(MAX_TEXT)
    setChildren(
      this.#output,
      renderTokens(highlight(this.#indent.checked ? indent(text, syntax) : text, syntax)),
    )
  }

  #toolbar(): Child {
    const syntax = syntaxOf(this.#type)
    const download = () =>
      downloadFile(
        new Blob(this.#chunks),
        fileNameFromHeaders(this.response.headers) ?? this.source.fileName(this.#type),
      )
    return [
      element('p', {}, element('code', {}, this.#type)),
      (syntax === 'json' || syntax === 'xml') &&
        element('label', { className: 'toggle' }, this.#indent, 'Indent'),
      this.#isText &&
        this.#size <= MAX_TEXT &&
        copyButton('Copy the response', () => this.#output.textContent),
      button('Download', download, 'small'),
    ]
  }

  async #showProblem(container: HTMLElement): Promise<void> {
    const { message, errors } = readProblem(await this.#text(), this.#type)
    const items = errors.map((error) =>
      element(
        'li',
        {},
        button(describeLocation(error), () => this.source.focus(error), 'place'),
        element('span', {}, error.detail),
        error.allowed.length > 0 &&
          element(
            'ul',
            { className: 'values', ariaLabel: 'Allowed values' },
            error.allowed.map((value) => element('li', {}, value)),
          ),
      ),
    )
    if (items.length > 0) container.append(element('ul', { className: 'errors' }, items))
    else if (message) container.append(element('p', { className: 'failure' }, message))
    this.source.markErrors(errors)
    container.querySelector('button')?.focus()
  }
}

function note(text: string): HTMLElement {
  return element('p', { className: 'note' }, text)
}

/** Returns the file name from `Content-Disposition` (RFC 6266). */
function fileNameFromHeaders(headers: Headers): string | undefined {
  const disposition = headers.get('content-disposition') ?? ''
  const encoded = /filename\*=UTF-8''([^;]+)/i.exec(disposition)?.[1]
  try {
    if (encoded) return decodeURIComponent(encoded)
  } catch {
    // Fall back to `filename`, which is meant for clients that cannot decode `filename*`.
  }
  return /filename="?([^";]+)/i.exec(disposition)?.[1]
}
