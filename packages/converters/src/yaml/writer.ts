import { isUtf8Charset } from '@fastify-conneg/model/internal/media'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { TextBuilder } from '@fastify-conneg/model/internal/writing'
import { dumpYaml, formatNumber, NEEDS_QUOTES } from './dump.js'

// The generic YAML writer. js-yaml first builds a tree of the whole document, which takes many times more time and
// memory. This file therefore writes lists and mappings itself, in the same layout. It calls js-yaml only for strings
// that need special handling.

/** Matches a single line that does not start with a YAML indicator and needs no escapes. */
const SIMPLE_STRING = /^[0-9A-Za-z\xC0-\u2027][ -~\xA1-\u2027\u202A-\uD7FF]*$/
const LOOKS_LIKE_SYNTAX = /: | #|[: ]$/
/** YAML allows up to 1,024 characters in a key that is on the same line as its colon. */
const MAX_INLINE_KEY_LENGTH = 500
const MAX_CACHED_STRINGS = 1000

/** Formats a string that needs no quotes or only single quotes. Returns `undefined` for any other string. */
export function formatSimpleString(text: string): string | undefined {
  if (!SIMPLE_STRING.test(text) || LOOKS_LIKE_SYNTAX.test(text)) return undefined
  return NEEDS_QUOTES.test(text) ? `'${text.replaceAll("'", "''")}'` : text
}

export function writeYaml(data: unknown, charset: string): string {
  return isUtf8Charset(charset) && isBlock(data) ? new BlockWriter().write(data) : dumpYaml(data, charset)
}

/** Whether a value is written as a block, on its own lines. An empty list or mapping is not. */
function isBlock(value: unknown): value is object {
  return Array.isArray(value) ? value.length > 0 : isObject(value) && Object.keys(value).length > 0
}

class BlockWriter {
  readonly #out = new TextBuilder()
  /** A cache of the strings that js-yaml has formatted, without indentation. */
  readonly #formatted = new Map<string, string>()

  write(data: object): string {
    this.#block(data, '', '')
    return this.#out.toString()
  }

  /** The first line starts with `lead`, and the others with `indent`. */
  #block(data: object, lead: string, indent: string): void {
    const inner = `${indent}  `
    let start = lead
    if (Array.isArray(data)) {
      for (const item of data) {
        this.#writeValue(`${start}- `, item, indent, inner)
        start = indent
      }
      return
    }
    for (const key of Object.keys(data)) {
      const value = (data as Record<string, unknown>)[key]
      const name =
        (key.length <= MAX_INLINE_KEY_LENGTH && formatSimpleString(key)) ||
        indented(formatComplexKey(key), indent)
      const colon = name.endsWith('\n') ? `${indent}: ` : ': '
      if (name.endsWith('\n') || !isBlock(value)) this.#writeValue(start + name + colon, value, indent, inner)
      else this.#block(value, `${start}${name}:\n${inner}`, inner)
      start = indent
    }
  }

  /** Writes a value that starts on the line of `lead`. */
  #writeValue(lead: string, value: unknown, indent: string, inner: string): void {
    if (isBlock(value)) this.#block(value, lead, inner)
    else this.#out.add(`${lead}${this.#scalar(value, indent)}\n`)
  }

  #scalar(value: unknown, indent: string): string {
    if (typeof value === 'object' && value !== null) return Array.isArray(value) ? '[]' : '{}'
    if (typeof value !== 'string') return formatNumber(value)
    let text = formatSimpleString(value) ?? this.#formatted.get(value)
    if (text === undefined) {
      if (this.#formatted.size === MAX_CACHED_STRINGS) this.#formatted.clear()
      this.#formatted.set(
        value,
        (text = withoutEndMark(dumpYaml({ k: value }, 'utf-8')).slice('k: '.length, -1)),
      )
    }
    return indented(text, indent)
  }
}

/** Returns everything before a key's colon. A long or multi-line key is written on its own lines. */
function formatComplexKey(key: string): string {
  return dumpYaml({ [key]: 0 }, 'utf-8').slice(0, -': 0\n'.length)
}

/** Removes the document end marker, which js-yaml adds after a string that ends with an empty line. */
function withoutEndMark(text: string): string {
  return text.endsWith('\n...\n') ? text.slice(0, -4) : text
}

/** Indents all lines but the first and the empty ones. */
export function indented(text: string, indent: string): string {
  return indent !== '' && text.includes('\n') ? text.replace(/\n(?=[^\n])/g, `\n${indent}`) : text
}
