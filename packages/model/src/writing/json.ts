import type { WriteContext } from '../contracts.js'
import { stringifyJson } from '../data/json-text.js'
import { escapeForCharset } from '../media/charset.js'

export function writeJson(
  data: unknown,
  { pretty, charset }: Pick<WriteContext, 'pretty' | 'charset'>,
): string {
  return escapeForCharset(stringifyJson(data, pretty ? 2 : undefined), charset, unicodeEscape)
}

function unicodeEscape(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
