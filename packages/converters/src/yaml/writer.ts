import { isObject, isUtf8Charset, TextBuilder } from '@fastify-conneg/model/internal'
import { dumpYaml, numberText, RETYPED } from './dump.js'

// js-yaml first builds a tree of the whole document, which takes many times the data's time and memory. So lists and
// mappings are laid out here, just as it does, and it spells only the texts that need care.

/** One line that starts with no indicator, of characters that need no escape. */
const ORDINARY = /^[0-9A-Za-z\xC0-\u2027][ -~\xA1-\u2027\u202A-\uD7FF]*$/
const MISLEADING = /: | #|[: ]$/
/** YAML lets a key stand before its colon up to 1,024 characters. */
const LONGEST_PLAIN_KEY = 500
const MOST_KEPT = 1000

/** A text as YAML spells it, if that is plain or in single quotes. */
export function ordinaryText(text: string): string | undefined {
  if (!ORDINARY.test(text) || MISLEADING.test(text)) return undefined
  return RETYPED.test(text) ? `'${text.replaceAll("'", "''")}'` : text
}

export function writeYaml(data: unknown, charset: string): string {
  return isUtf8Charset(charset) && isBlock(data) ? new Blocks().write(data) : dumpYaml(data, charset)
}

/** Whether a value takes lines of its own. An empty list or mapping does not. */
function isBlock(value: unknown): value is object {
  return Array.isArray(value) ? value.length > 0 : isObject(value) && Object.keys(value).length > 0
}

class Blocks {
  readonly #out = new TextBuilder()
  /** What js-yaml has made of a text, without indenting. */
  readonly #spelled = new Map<string, string>()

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
        this.#after(`${start}- `, item, indent, inner)
        start = indent
      }
      return
    }
    for (const key of Object.keys(data)) {
      const value = (data as Record<string, unknown>)[key]
      const name = (key.length <= LONGEST_PLAIN_KEY && ordinaryText(key)) || indented(keyText(key), indent)
      const colon = name.endsWith('\n') ? `${indent}: ` : ': '
      if (name.endsWith('\n') || !isBlock(value)) this.#after(start + name + colon, value, indent, inner)
      else this.#block(value, `${start}${name}:\n${inner}`, inner)
      start = indent
    }
  }

  /** Writes a value that starts on the line of `lead`. */
  #after(lead: string, value: unknown, indent: string, inner: string): void {
    if (isBlock(value)) this.#block(value, lead, inner)
    else this.#out.add(`${lead}${this.#scalar(value, indent)}\n`)
  }

  #scalar(value: unknown, indent: string): string {
    if (typeof value === 'object' && value !== null) return Array.isArray(value) ? '[]' : '{}'
    if (typeof value !== 'string') return numberText(value)
    let text = ordinaryText(value) ?? this.#spelled.get(value)
    if (text === undefined) {
      if (this.#spelled.size === MOST_KEPT) this.#spelled.clear()
      this.#spelled.set(
        value,
        (text = withoutEndMark(dumpYaml({ k: value }, 'utf-8')).slice('k: '.length, -1)),
      )
    }
    return indented(text, indent)
  }
}

/** All that stands before a key's colon. A long key, or one of several lines, has lines of its own. */
function keyText(key: string): string {
  return dumpYaml({ [key]: 0 }, 'utf-8').slice(0, -': 0\n'.length)
}

/** js-yaml marks the document's end after a text that ends with an empty line. */
function withoutEndMark(text: string): string {
  return text.endsWith('\n...\n') ? text.slice(0, -4) : text
}

/** Indents all lines but the first and the empty ones. */
export function indented(text: string, indent: string): string {
  return indent !== '' && text.includes('\n') ? text.replace(/\n(?=[^\n])/g, `\n${indent}`) : text
}
