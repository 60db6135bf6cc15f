import type { Token } from '../shared/syntax.js'

export type Child = Node | string | false | undefined | readonly Child[]

type Properties<Tag extends keyof HTMLElementTagNameMap> = Partial<
  Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>
>

/** Creates an element. A string among the children is always added as text, never as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Properties<Tag> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties)
  setChildren(created, children)
  return created
}

/** Replaces the children of an element. */
export function setChildren(parent: Element, ...children: Child[]): void {
  const add = (child: Child) => {
    if (typeof child === 'string' || child instanceof Node) parent.append(child)
    else if (child) child.forEach(add)
  }
  parent.replaceChildren()
  add(children)
}

export function button(text: string, onclick: () => void, className = ''): HTMLButtonElement {
  return element('button', { type: 'button', className, onclick }, text)
}

export function methodBadge(method: string): HTMLElement {
  return element('span', { className: `method m-${method.toLowerCase()}` }, method)
}

export function renderTokens(tokens: readonly Token[]): Child {
  return tokens.map(([text, className]) => (className ? element('span', { className }, text) : text))
}

let lastId = 0

export function newId(): string {
  return `field-${++lastId}`
}

/** Starts the download of a file. */
export function downloadFile(file: Blob, name: string): void {
  // Hide the real type. Otherwise a file that is opened in a tab would run as a page of this origin.
  const href = URL.createObjectURL(new Blob([file], { type: 'application/octet-stream' }))
  element('a', { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

export function copyButton(label: string, textOf: () => string): HTMLButtonElement {
  const report = (text: string) => {
    created.textContent = text
    setTimeout(() => (created.textContent = 'Copy'), 2000)
  }
  const created = button(
    'Copy',
    () => void copy(textOf()).then((done) => report(done ? 'Copied' : 'Not copied')),
    'small',
  )
  return Object.assign(created, { ariaLabel: label, ariaLive: 'polite' })
}

async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text)
    return true
  } catch {
    // A page on plain HTTP has no Clipboard API, unless its host is localhost.
    const put = (event: ClipboardEvent) => {
      event.clipboardData?.setData('text/plain', text)
      event.preventDefault()
    }
    document.addEventListener('copy', put)
    const done = document.execCommand('copy')
    document.removeEventListener('copy', put)
    return done
  }
}
