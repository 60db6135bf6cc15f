import type { ErrorEntry } from '../shared/problem.js'
import { element } from './dom.js'
import { findErrorRange } from './error-range.js'

export function editor(value: string): HTMLTextAreaElement {
  const rows = Math.min(Math.max(value.split('\n').length + 1, 4), 20)
  return element('textarea', {
    className: 'editor',
    value,
    rows,
    wrap: 'off',
    spellcheck: false,
    autocapitalize: 'off',
  })
}

/** Focuses an editor, and selects the text that an error refers to. */
export function selectError(area: HTMLTextAreaElement, mediaType: string, error: ErrorEntry): void {
  const [start, end] = findErrorRange(area.value, mediaType, error) ?? [0, 0]
  area.focus()
  area.setSelectionRange(start, end)
  const line = area.value.slice(0, start).split('\n').length
  area.scrollTop = line * parseFloat(getComputedStyle(area).lineHeight) - area.clientHeight / 2
}
