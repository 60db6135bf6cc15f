/** Text that is known to be HTML. Every other value is escaped before it is put in a page. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Fragment = Markup | string | number | false | undefined | readonly Fragment[]

// NUL and CR are escaped too: an HTML parser would drop a NUL, and turn a raw CR into a line feed.
const ESCAPED_CHARACTERS = /[&<>"'\r\0]/g

function toHtml(fragment: Fragment): string {
  if (fragment instanceof Markup) return fragment.text
  if (typeof fragment === 'object') return fragment.map(toHtml).join('')
  if (fragment === false || fragment === undefined) return ''
  return String(fragment).replace(ESCAPED_CHARACTERS, (character) => `&#${character.charCodeAt(0)};`)
}

/**
 * A template tag that escapes each value. It is not called `html`, because Prettier would then reformat the templates
 * and change significant whitespace.
 */
export function markup(parts: TemplateStringsArray, ...values: Fragment[]): Markup {
  return new Markup(parts.map((part, index) => part + toHtml(values[index])).join(''))
}

export function formatCount(number: number): string {
  return number.toLocaleString('en')
}

export function note(text: string): Markup {
  return markup`<p class="note">${text}</p>`
}
