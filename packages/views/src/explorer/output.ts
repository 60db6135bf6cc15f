import { count, markup, note, type Fragment } from './html.js'
import type { Output } from './samples.js'

const MAX_TEXT = 32 * 1024
const MAX_BYTES = 1024
const BYTES_PER_LINE = 16

// Each matches wherever it starts, if need be up to the end of the text, so that no input makes it search twice.
const JSON_TOKEN = /"(?:[^"\\]|\\[^]?)*"?:?|-?\d[\d.e+-]*|true|false|null/gi
const XML_TOKEN = /<[^<>]*>?/g

/** A format's output as it is, or a dump of its bytes. */
export function drawOutput({ text, bytes, whole }: Output, subtype: string): Fragment {
  if (text === undefined) {
    const cut = !whole || bytes.length > MAX_BYTES
    const shown = bytes.subarray(0, MAX_BYTES)
    return markup`<pre class="dump" tabindex="0">${dump(shown)}</pre>${cut && note(`Cut short after ${count(shown.length)} bytes.`)}`
  }
  const shown = text.slice(0, MAX_TEXT)
  const cut = !whole || text.length > MAX_TEXT
  // A parser drops the line break that follows <pre>, but not one that follows <code>.
  return markup`<pre class="output" tabindex="0"><code>${colour(shown, subtype)}</code></pre>${cut && note(`Cut short after ${count(shown.length)} characters.`)}`
}

function colour(text: string, subtype: string): Fragment {
  if (subtype.endsWith('xml')) return marked(text, XML_TOKEN, () => 'key')
  if (!/jsonl?$/.test(subtype)) return text
  return marked(text, JSON_TOKEN, (token) =>
    token.endsWith(':') ? 'key' : token[0] === '"' ? 'string' : 'number',
  )
}

function marked(text: string, pattern: RegExp, kindOf: (token: string) => string): Fragment {
  const pieces: Fragment[] = []
  let end = 0
  for (const { 0: token, index } of text.matchAll(pattern)) {
    pieces.push(text.slice(end, index), markup`<span class="${kindOf(token)}">${token}</span>`)
    end = index + token.length
  }
  return [pieces, text.slice(end)]
}

function dump(bytes: Buffer): Fragment {
  return Array.from({ length: Math.ceil(bytes.length / BYTES_PER_LINE) }, (_, index) => {
    const offset = index * BYTES_PER_LINE
    const line = bytes.subarray(offset, offset + BYTES_PER_LINE)
    const hex = line
      .toString('hex')
      .replace(/../g, '$& ')
      .padEnd(BYTES_PER_LINE * 3)
    const letters = line.toString('latin1').replace(/[^ -~]/g, '·')
    return markup`<span class="faint">${offset.toString(16).padStart(4, '0')}</span>  ${hex} <span class="string">${letters}</span>\n`
  })
}

export function sizeOf({ length }: Buffer): string {
  if (length < 1000) return `${length} ${length === 1 ? 'byte' : 'bytes'}`
  return length < 1e6 ? `${(length / 1e3).toFixed(1)} kB` : `${(length / 1e6).toFixed(1)} MB`
}
