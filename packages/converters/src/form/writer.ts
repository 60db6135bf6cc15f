import type { WriteContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { encodeText, isUtf8Charset } from '@fastify-conneg/model/internal/media'
import { OverheadLimit, TextBuilder } from '@fastify-conneg/model/internal/writing'

const UNRESERVED = /^[\w*.-]*$/

/**
 * Writes data as a URL-encoded form. A list of scalars becomes a repeated name, which most servers accept. Deeper data
 * uses brackets.
 */
export function writeForm(data: unknown, { charset }: Pick<WriteContext, 'charset'>): string {
  if (!isStructured(data)) throw cannotWrite('A form holds an object or a list, and no single value')
  const unicode = isUtf8Charset(charset)
  const fields = new TextBuilder()
  const growth = new OverheadLimit(data)
  function escape(text: string): string {
    if (UNRESERVED.test(text)) return text
    if (unicode) return new URLSearchParams([['', text]]).toString().slice(1)
    const bytes = encodeText(text, charset).toString('latin1')
    return bytes.replace(/[^\w*.-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)
  }

  function step(key: string): string {
    if (key === '' || key.includes(']')) throw cannotWrite(`A form cannot nest the key ${quote(key)}`)
    return `%5B${escape(key)}%5D`
  }

  function add(name: string, value: unknown): void {
    growth.charge(name.length)
    if (!isStructured(value)) fields.add(`&${name}=${value === null ? '' : escape(`${value as string}`)}`)
    else if (isFlatList(value)) for (const item of value) add(name, item)
    else if (Array.isArray(value)) value.forEach((item, index) => add(`${name}%5B${index}%5D`, item))
    else for (const [key, member] of Object.entries(value)) add(name + step(key), member)
  }

  for (const key of Object.keys(data)) {
    const value = (data as Record<string, unknown>)[key]
    // If a key with nested data looks like a path, it is put in brackets so that a reader does not split it.
    const nests = isStructured(value) && !isFlatList(value)
    add(nests && /^$|[.[]/.test(key) ? step(key) : escape(key), value)
  }
  return fields.toString().slice(1)
}

function isStructured(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

function isFlatList(value: object): value is unknown[] {
  return Array.isArray(value) && !value.some(isStructured)
}

function cannotWrite(cause: string): Error {
  return connegError('FST_CONNEG_CANNOT_WRITE', `${cause}. Change the data, or use another format.`)
}
