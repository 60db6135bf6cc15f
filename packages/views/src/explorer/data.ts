import { isObject } from '@fastify-conneg/model/internal/schema'
import { formatCount, markup, note, type Fragment } from './html.js'

const MAX_ENTRIES = 200
const MAX_COLUMNS = 24
const MAX_VALUES = 5000
const MAX_DEPTH = 12
const MAX_TEXT = 2000
const ELLIPSIS = '…'
const MAX_TOTAL_TEXT = 500_000
const SHORT_TEXT = 28

// Allows only these schemes. Excludes "//" and "/\", which a browser reads as the start of another host.
const SAFE_LINK = /^(?:https?:\/\/[^/\\]|mailto:.|\/(?![/\\])|\?\w)[^\s\\]*$/i

export function isSafeLink(text: string): boolean {
  return SAFE_LINK.test(text)
}

export interface Links {
  /** Returns the `href` for a link to this URL. */
  href(url: string): string
  /** For each row that has its own route: the URL of that route, and the property to show as the link. */
  records?: ReadonlyMap<unknown, { key: string; url: string }> | undefined
}

/** Renders a text as a link if it is a URL that is safe to follow, and as text otherwise. */
export function linkify(text: string, links: Links): Fragment {
  return isSafeLink(text) ? markup`<a href="${links.href(text)}" rel="noreferrer">${text}</a>` : text
}

/** Renders data as nested tables. Limits keep the page small, whatever the shape of the data. */
export function renderData(data: unknown, links: Links = { href: (url) => url }): Fragment {
  const renderer = new DataRenderer(links)
  return [renderer.value(data, 0), renderer.truncated && note('The data is cut short on this page.')]
}

class DataRenderer {
  truncated = false
  #valueCount = 0
  #textLength = 0

  constructor(private readonly links: Links) {}

  value(value: unknown, depth: number): Fragment {
    this.#valueCount++
    if (typeof value === 'string') return this.#string(value)
    if (Array.isArray(value)) return value.length === 0 ? mutedText('empty list') : this.#list(value, depth)
    if (isObject(value)) return this.#object(value, depth)
    const isScalar = typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
    return isScalar ? markup`<span class="number">${String(value)}</span>` : mutedText('null')
  }

  #string(text: string): Fragment {
    if (text === '') return mutedText('empty')
    const shown = this.#truncate(text)
    return markup`<span class="${text.length > SHORT_TEXT ? 'long' : 'short'}">${shown === text ? linkify(text, this.links) : shown}</span>`
  }

  #truncate(text: string): string {
    this.#textLength += Math.min(text.length, MAX_TEXT)
    if (text.length <= MAX_TEXT) return text
    this.truncated = true
    return `${text.slice(0, MAX_TEXT)}${ELLIPSIS}`
  }

  #object(object: Record<string, unknown>, depth: number): Fragment {
    const entries = Object.entries(object)
    if (entries.length === 0) return mutedText('empty object')
    const [rows, rest] = this.#renderEntries(entries, depth, ([key, value]) => {
      const isTable = Array.isArray(value) && isObject(value[0])
      return markup`<tr${isTable && markup` class="wide"`}><th scope="row">${this.#truncate(key)}</th><td>${this.value(value, depth + 1)}</td></tr>`
    })
    return markup`<table class="record" cellpadding="3">${rows}</table>${rest}`
  }

  #list(list: unknown[], depth: number): Fragment {
    const columns = columnsOf(list.slice(0, MAX_ENTRIES))
    if (!columns) {
      const flat = list.slice(0, MAX_ENTRIES).every((item) => typeof item !== 'object' || item === null)
      const [items, rest] = this.#renderEntries(
        list,
        depth,
        (item) => markup`<li>${this.value(item, depth + 1)}</li>`,
      )
      return markup`<ol class="${flat ? 'values' : 'items'}">${items}</ol>${rest}`
    }
    const heads = columns.map((key) => markup`<th scope="col">${this.#truncate(key)}</th>`)
    const [rows, rest] = this.#renderEntries(list as Record<string, unknown>[], depth, (row) => {
      const cells = columns.map((key) => markup`<td>${this.#cell(row, key, depth + 1)}</td>`)
      return markup`<tr>${cells}</tr>`
    })
    return markup`<div class="scroll" tabindex="0"><table class="rows" cellpadding="6"><thead><tr>${heads}</tr></thead><tbody>${rows}</tbody></table></div>${rest}`
  }

  /** Renders a table cell. A value that would make the row tall is collapsed. */
  #cell(row: Record<string, unknown>, key: string, depth: number): Fragment {
    if (!Object.hasOwn(row, key)) return void this.#valueCount++
    const value = row[key]
    const record = this.links.records?.get(row)
    if (record?.key === key)
      return markup`<a class="record-link" href="${this.links.href(record.url)}">${this.#truncate(String(value))}</a>`
    const rendered = this.value(value, depth)
    if (typeof value !== 'object' || value === null) return rendered
    const members: unknown[] = Object.values(value)
    const isList = Array.isArray(value)
    if (members.length <= (isList ? 6 : 2) && members.every((each) => typeof each !== 'object'))
      return rendered
    const summary = `${formatCount(members.length)} ${isList ? 'item' : 'field'}${members.length === 1 ? '' : 's'}`
    return markup`<details><summary>${summary}</summary>${rendered}</details>`
  }

  /** Renders as many entries as the limits allow, and a note that says how many were left out. */
  #renderEntries<T>(
    entries: readonly T[],
    depth: number,
    render: (entry: T) => Fragment,
  ): [Fragment, Fragment] {
    const rendered: Fragment[] = []
    for (const entry of entries) {
      const isOverLimit = this.#valueCount >= MAX_VALUES || this.#textLength >= MAX_TOTAL_TEXT
      if (isOverLimit || rendered.length === MAX_ENTRIES || depth >= MAX_DEPTH) break
      rendered.push(render(entry))
    }
    const remaining = entries.length - rendered.length
    this.truncated ||= remaining > 0
    return [
      rendered,
      remaining > 0 && markup`<p class="faint more">${ELLIPSIS} ${formatCount(remaining)} more</p>`,
    ]
  }
}

/** Returns the columns for a list of objects, or `undefined` if the list is not suitable for a table. */
function columnsOf(rows: readonly unknown[]): string[] | undefined {
  if (!rows.every(isObject)) return undefined
  const columns = new Set(rows.flatMap((row) => Object.keys(row)))
  return columns.size > 0 && columns.size <= MAX_COLUMNS ? [...columns] : undefined
}

function mutedText(text: string): Fragment {
  return markup`<span class="faint">${text}</span>`
}
