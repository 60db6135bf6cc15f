export type Syntax = 'json' | 'ndjson' | 'xml' | undefined

/** A piece of text, and the CSS class that colours it. */
export type Token = [text: string, className?: string]

// Once a match has started it always succeeds, if necessary at the end of the text. So no input is scanned twice.
const JSON_TOKEN = /"(?:[^"\\]|\\[^]?)*"?:?|-?\d[\d.e+-]*|true|false|null/gi
const JSON_PART = /"(?:[^"\\]|\\[^]?)*"?|\{\}|\[\]|[{}[\],:]|[^"{}[\],:\s]+/g
const XML_TOKEN = /<!\[CDATA\[[^]*?(?:\]\]>|$)|<[^<>]*>?/g

const MAX_INDENT_DEPTH = 16
const BYTES_PER_LINE = 16

export function syntaxOf(mediaType: string): Syntax {
  const essence = mediaType.split(';')[0]!.trim().toLowerCase()
  if (/(?:ndjson|jsonl)$/.test(essence)) return 'ndjson'
  return /[/+](json|xml)$/.exec(essence)?.[1] as Syntax
}

export function isTextType(mediaType: string): boolean {
  return /^text\/|(?:jsonl?|xml|yaml|urlencoded|javascript)$/i.test(mediaType.split(';')[0]!.trim())
}

export function highlight(text: string, syntax: Syntax): Token[] {
  if (syntax === undefined) return [[text]]
  const classOf = (token: string) =>
    syntax === 'xml' || token.endsWith(':') ? 'key' : token[0] === '"' ? 'string' : 'number'
  const tokens: Token[] = []
  let end = 0
  const matches = syntax === 'xml' ? text.matchAll(XML_TOKEN) : text.matchAll(JSON_TOKEN)
  for (const { 0: token, index } of matches) {
    if (index > end) tokens.push([text.slice(end, index)])
    tokens.push([token, classOf(token)])
    end = index + token.length
  }
  return end < text.length ? [...tokens, [text.slice(end)]] : tokens
}

/** Splits JSON into strings, punctuation and other values, with positions. The text may be truncated or malformed. */
export function jsonParts(text: string): RegExpExecArray[] {
  return [...text.matchAll(JSON_PART)]
}

/** Adds line breaks and indentation without parsing. So long numbers keep their digits, and truncated text works. */
export function indent(text: string, syntax: Syntax): string {
  return syntax === 'json' ? indentJson(text) : syntax === 'xml' ? indentXml(text) : text
}

function newLine(depth: number): string {
  return `\n${'  '.repeat(Math.max(0, Math.min(depth, MAX_INDENT_DEPTH)))}`
}

function indentJson(text: string): string {
  let depth = 0
  const pieces = jsonParts(text).map(([part]) => {
    if (part === '{' || part === '[') return part + newLine(++depth)
    if (part === '}' || part === ']') return newLine(--depth) + part
    return part === ',' ? part + newLine(depth) : part === ':' ? ': ' : part
  })
  return pieces.join('')
}

/** Breaks a line only between two tags, so that no text changes. */
function indentXml(text: string): string {
  let depth = 0
  let previous = 'text'
  const pieces = highlight(text, 'xml').map(([token, isMarkup]) => {
    const kind = isMarkup ? kindOfMarkup(token) : 'text'
    if (kind === 'end') depth--
    const breaks = previous !== 'text' && kind !== 'text' && !(previous === 'start' && kind === 'end')
    const piece = breaks ? newLine(depth) + token : token
    if (kind === 'start') depth++
    previous = kind
    return piece
  })
  return pieces.join('')
}

function kindOfMarkup(token: string): 'text' | 'start' | 'end' | 'other' {
  if (token.startsWith('<![')) return 'text'
  if (token.startsWith('</')) return 'end'
  return /^<[?!]|\/>$/.test(token) ? 'other' : 'start'
}

export function hexDump(bytes: Uint8Array): Token[] {
  const tokens: Token[] = []
  for (let offset = 0; offset < bytes.length; offset += BYTES_PER_LINE) {
    const line = [...bytes.subarray(offset, offset + BYTES_PER_LINE)]
    const hex = line.map((byte) => `${byte.toString(16).padStart(2, '0')} `).join('')
    tokens.push(
      [offset.toString(16).padStart(4, '0'), 'faint'],
      [`  ${hex.padEnd(BYTES_PER_LINE * 3)} `],
      [String.fromCharCode(...line).replace(/[^ -~]/g, '·'), 'string'],
      ['\n'],
    )
  }
  return tokens
}

export function formatSize(bytes: number): string {
  if (bytes < 1000) return `${bytes} ${bytes === 1 ? 'byte' : 'bytes'}`
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`
}
