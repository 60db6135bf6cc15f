import type { Field } from '../shared/page-data.js'
import type { ErrorEntry } from '../shared/problem.js'
import { element, newId } from './dom.js'
import { editor, selectError } from './editor.js'

type Input = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement

const LOCATION_LABELS = { params: 'path', querystring: 'query', headers: 'header', body: '' }

/** The inputs for one parameter, or for one part of a multipart body. */
export class FieldControl {
  readonly element: HTMLElement
  readonly #inputs: Input[]
  readonly #error = element('p', { className: 'error', id: newId() })

  constructor(readonly field: Field) {
    const { name, kind, required, hint, description, choices } = field
    this.#inputs = inputsFor(field)
    const isGroup = kind === 'list' && choices !== undefined
    const title = [
      element('code', {}, name),
      required && element('span', { className: 'required', ariaHidden: 'true' }, '*'),
    ]
    const about = [
      LOCATION_LABELS[field.in],
      kind === 'list' && !isGroup ? `${hint}, one on each line` : hint,
    ]
      .filter(Boolean)
      .join(' · ')
    const help = element(
      'p',
      { className: 'hint', id: newId() },
      about,
      description && element('span', {}, description),
    )
    for (const input of this.#inputs) input.setAttribute('aria-describedby', `${this.#error.id} ${help.id}`)

    if (isGroup) {
      const boxes = this.#inputs.map((input) => element('label', {}, input, input.value))
      this.element = element(
        'fieldset',
        { className: 'field wide' },
        element('legend', {}, title),
        element('div', { className: 'choices' }, boxes),
        help,
        this.#error,
      )
    } else {
      const first = Object.assign(this.#inputs[0]!, { id: newId(), ariaRequired: String(required) })
      const className = kind === 'data' ? 'field wide' : 'field'
      this.element = element(
        'div',
        { className },
        element('label', { htmlFor: first.id }, title),
        this.#inputs,
        help,
        this.#error,
      )
    }
  }

  get files(): File[] {
    return this.#inputs.flatMap((input) => [...((input instanceof HTMLInputElement && input.files) || [])])
  }

  /** An empty field has no value, and is not sent. */
  get values(): string[] {
    const texts = this.#inputs.flatMap((input) => {
      if (input.type === 'file' || input.matches('[type=checkbox]:not(:checked)')) return []
      return this.field.kind === 'list' ? input.value.split('\n') : input.value
    })
    return texts.filter((text) => text !== '')
  }

  /** Shows a message at the field, or clears it. */
  setError(message: string | undefined): void {
    this.#error.textContent = message ?? ''
    for (const input of this.#inputs) input.ariaInvalid = message === undefined ? null : 'true'
  }

  focus(error?: ErrorEntry): void {
    const [first] = this.#inputs
    if (this.field.kind !== 'data') return first?.focus()
    if (this.files.length > 0) this.#inputs[1]!.focus()
    else if (error)
      selectError(first as HTMLTextAreaElement, 'application/json', { ...error, keys: error.keys.slice(1) })
  }
}

function inputsFor({ name, kind, hint, choices, values, placeholder = '' }: Field): Input[] {
  if (kind === 'file') return [element('input', { type: 'file', multiple: hint === 'files' })]
  if (kind === 'data')
    return [editor(values[0] ?? ''), element('input', { type: 'file', ariaLabel: `A file for ${name}` })]
  // A value that is not allowed stays visible, so that the user can understand its error.
  const options = choices && [...new Set([...choices, ...values])]
  if (options && kind === 'list')
    return options.map((value) =>
      element('input', { type: 'checkbox', value, checked: values.includes(value) }),
    )
  if (options) {
    const blank = element('option', { value: '' }, placeholder && `(${placeholder})`)
    return [
      element(
        'select',
        {},
        blank,
        options.map((value) => element('option', { value, selected: values.includes(value) }, value)),
      ),
    ]
  }
  // The app validates the value, so every input accepts any text.
  const common = { value: values.join('\n'), placeholder, spellcheck: false, autocapitalize: 'off' }
  return [
    kind === 'list'
      ? element('textarea', { ...common, rows: 2 })
      : element('input', { ...common, autocomplete: 'off' }),
  ]
}
