import { quote } from '@fastify-conneg/model/internal/basics'
import { FORBIDDEN_RANGES } from '../writing/escape.js'

export const FORBIDDEN_CHARACTER = new RegExp(`[${FORBIDDEN_RANGES}]`, 'u')

// XML 1.0 §4.1
const REFERENCE = /&(?:#(\d+)|#x([0-9a-fA-F]+)|(amp|lt|gt|quot|apos));|&[^\s<&;]{0,20};?/y
const PREDEFINED_ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }

/** Creates the error for the reference at an index of the text. */
type CreateError = (cause: string, index: number) => Error

/** Replaces character references and the five predefined entities with their characters. */
export function resolveReferences(raw: string, createError: CreateError): string {
  let text = ''
  let end = 0
  for (let start; (start = raw.indexOf('&', end)) >= 0;) {
    text += raw.slice(end, start)
    // `&amp;` is the most common reference, and the regular expression is several times slower than this check.
    if (raw.startsWith('amp;', start + 1)) {
      text += '&'
      end = start + '&amp;'.length
      continue
    }
    REFERENCE.lastIndex = start
    const match = REFERENCE.exec(raw)!
    text += characterOf(match, createError)
    end = start + match[0].length
  }
  return text + raw.slice(end)
}

function characterOf(match: RegExpExecArray, createError: CreateError): string {
  const [reference, decimal, hex, name] = match
  if (name !== undefined) return PREDEFINED_ENTITIES[name]!
  if (decimal === undefined && hex === undefined) {
    throw createError(
      `${quote(reference)} is no known reference. Write "&" as &amp;, and other characters as they are or by number`,
      match.index,
    )
  }
  const code = decimal === undefined ? parseInt(hex!, 16) : Number(decimal)
  const character = code <= 0x10ffff ? String.fromCodePoint(code) : '\0'
  if (FORBIDDEN_CHARACTER.test(character))
    throw createError(`${quote(reference)} stands for a character that is not allowed`, match.index)
  return character
}
