import type { BodyFormat } from '../shared/page-data.js'
import type { ErrorEntry } from '../shared/problem.js'
import { formatSize } from '../shared/syntax.js'
import { button, downloadFile, element, setChildren, type Child } from './dom.js'
import { editor, selectError } from './editor.js'
import { FieldControl } from './field.js'

/** A request body, and the arguments that make curl send the same body. */
export interface RequestBody {
  body: BodyInit
  /** The `Content-Type`. It is absent for multipart, where the browser sets the header with a boundary. */
  type?: string
  curl: string[]
}

/** The inputs for a body in one format. */
interface Pane {
  children: Child
  fields: FieldControl[]
  content(): RequestBody | undefined
  focus(error: ErrorEntry): void
}

/** The menu of body formats, and the inputs for the selected format. Each format keeps what was typed for it. */
export class BodyControl {
  readonly element: HTMLElement
  readonly #panes: Pane[]
  readonly #select: HTMLSelectElement

  constructor(formats: readonly BodyFormat[]) {
    this.#panes = formats.map((format) => (format.parts ? multipartPane(format) : textOrFilePane(format)))
    const container = element('div', { className: 'pane' })
    const type = element('code', { className: 'faint' })
    const show = () => {
      setChildren(container, this.#pane.children)
      type.textContent = formats[this.#select.selectedIndex]!.mediaType
    }
    this.#select = element(
      'select',
      { oninput: show },
      formats.map(({ title }) => element('option', {}, title)),
    )
    this.element = element(
      'div',
      { className: 'body' },
      element('div', { className: 'line' }, element('label', {}, 'Body format', this.#select), type),
      container,
    )
    show()
  }

  get #pane(): Pane {
    return this.#panes[this.#select.selectedIndex]!
  }

  get fields(): FieldControl[] {
    return this.#pane.fields
  }

  content(): RequestBody | undefined {
    return this.#pane.content()
  }

  focus(error: ErrorEntry): void {
    this.#pane.focus(error)
  }
}

/** The inputs for a body that is one text or one file. If the user chooses a file, it replaces the sample. */
function textOrFilePane({ mediaType, extension, text, base64 }: BodyFormat): Pane {
  const area = text === undefined ? undefined : Object.assign(editor(text), { ariaLabel: 'Body' })
  const sample =
    base64 === undefined
      ? undefined
      : new File([Uint8Array.from(atob(base64), (each) => each.charCodeAt(0))], `sample.${extension}`)
  const input = element('input', { type: 'file', oninput: () => update() })
  const removeFile = () => {
    input.value = ''
    input.dispatchEvent(new Event('input', { bubbles: true }))
    input.focus()
  }
  const remove = button('Remove the file', removeFile, 'small')
  const about =
    sample &&
    element(
      'p',
      { className: 'line' },
      `Without a file, a sample of ${formatSize(sample.size)} is sent.`,
      button('Save the sample', () => downloadFile(sample, sample.name), 'small'),
    )
  function update() {
    remove.hidden = !input.files?.length
    for (const each of [area, about]) if (each) each.hidden = !remove.hidden
  }
  update()
  return {
    children: [
      area,
      about,
      element('div', { className: 'line' }, element('label', {}, area ? 'Or a file' : 'File', input), remove),
    ],
    fields: [],
    content() {
      const file = input.files?.[0] ?? sample
      // A range such as `image/*` is not a valid `Content-Type`.
      const type = mediaType.includes('*')
        ? file?.type || (file ? 'application/octet-stream' : 'text/plain')
        : mediaType
      if (file) return { body: file, type, curl: ['--data-binary', `@${file.name}`] }
      return area?.value ? { body: area.value, type, curl: ['--data-raw', area.value] } : undefined
    },
    focus: (error) => (area && !area.hidden ? selectError(area, mediaType, error) : input.focus()),
  }
}

function multipartPane({ parts = [] }: BodyFormat): Pane {
  const fields = parts.map((part) => new FieldControl(part))
  const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`
  return {
    children: element(
      'div',
      { className: 'fields' },
      fields.map((each) => each.element),
    ),
    fields,
    content() {
      const body = new FormData()
      const curl: string[] = []
      for (const {
        field: { name, kind },
        files,
        values,
      } of fields) {
        for (const file of files) {
          body.append(name, file)
          curl.push('-F', `${name}=@${quoted(file.name)}`)
        }
        for (const value of files.length > 0 ? [] : values) {
          if (kind === 'data') {
            body.append(name, new File([value], `${name}.json`, { type: 'application/json' }))
            curl.push('-F', `${name}=${quoted(value)};type=application/json`)
          } else {
            body.append(name, value)
            curl.push('--form-string', `${name}=${value}`)
          }
        }
      }
      return { body, curl }
    },
    focus: () => fields[0]?.focus(),
  }
}
