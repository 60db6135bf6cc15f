import type { ReadContext } from '../../contracts.js'
import { connegError } from '../../errors.js'
import { positionOf } from '../../media/charset.js'
import { forbiddenKeyError, tooDeepError } from '../guards.js'
import secureJson from 'secure-json-parse'
import { readStateOf } from '../read-body.js'
import { locateSyntaxError } from './syntax-error.js'

const MAX_RECURSION_DEPTH = 256
/**
 * The depth of a longer text is checked before parsing, because garbage collection gets very slow on a deeply nested
 * value.
 */
const MAX_UNCHECKED_LENGTH = 65_536
const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [
  0x22, 0x5c, 0x5b, 0x5d, 0x7b, 0x7d,
]

/**
 * Parses JSON with the app's guards against prototype poisoning, and with the server's error codes. `depth` is how
 * deeply this JSON is nested in the body.
 */
export function readJson(text: string, context: Pick<ReadContext, 'limits'>, depth = 0): unknown {
  if (text.length > MAX_UNCHECKED_LENGTH) return readGuarded(text, context, depth)
  try {
    const value: unknown = JSON.parse(text)
    // Checking the parsed value is several times faster than scanning the text.
    if (isShallowAndSafe(value, Math.min(context.limits.depth - depth, MAX_RECURSION_DEPTH))) return value
  } catch {
    // `readGuarded` throws the detailed error.
  }
  return readGuarded(text, context, depth)
}

/** Whether a value nests at most `levels` deep, and has no key that the guards against prototype poisoning check. */
function isShallowAndSafe(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true
  if (levels < 1) return false
  if (Array.isArray(value)) {
    for (const item of value)
      if (typeof item === 'object' && !isShallowAndSafe(item, levels - 1)) return false
    return true
  }
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key]
    if (key === '__proto__' || key === 'constructor') return false
    if (typeof member === 'object' && !isShallowAndSafe(member, levels - 1)) return false
  }
  return true
}

export function readGuarded(text: string, context: Pick<ReadContext, 'limits'>, depth: number): unknown {
  const { limits } = context
  checkDepth(text, depth === 0 ? limits : { ...limits, depth: limits.depth - depth })
  const parse = readStateOf(context)?.parseJson
  try {
    return parse ? parse(text) : secureJson.parse(text)
  } catch (failure) {
    if (parse && text === '') throw failure
    const explained = detailedParseError(text)
    if (!parse) throw explained
    // The server's error has neither the cause nor the position. The problem document takes them from `extensions`.
    const extensions = { ...explained.extensions, detail: explained.message }
    // Fastify 5.0 passes on the error of `JSON.parse`, which has no code.
    const { code = 'FST_ERR_CTP_INVALID_JSON_BODY' } = failure as { code?: string }
    throw Object.assign(failure as Error, { code, extensions })
  }
}

function detailedParseError(text: string) {
  try {
    JSON.parse(text)
  } catch (error) {
    const { cause, index } = locateSyntaxError(text, error as Error)
    if (index === undefined) return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed JSON: ${cause}.`)
    const { line, column } = positionOf(text, index)
    return connegError(
      'FST_CONNEG_MALFORMED_BODY',
      `Malformed JSON at line ${line}, column ${column}: ${cause}.`,
      { extensions: { line, column } },
    )
  }
  return forbiddenKeyError(
    text.includes('constructor') && !text.includes('__proto__') ? 'constructor' : '__proto__',
  )
}

function checkDepth(text: string, limits: ReadContext['limits']): void {
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === QUOTE) index = endOfString(text, index)
    else if (code === CLOSE_OBJECT || code === CLOSE_LIST) depth--
    else if ((code === OPEN_OBJECT || code === OPEN_LIST) && ++depth > limits.depth) {
      const { line, column } = positionOf(text, index)
      throw tooDeepError(limits, `at line ${line}, column ${column}`)
    }
  }
}

function endOfString(text: string, start: number): number {
  let index = start + 1
  while (index < text.length && text.charCodeAt(index) !== QUOTE)
    index += text.charCodeAt(index) === BACKSLASH ? 2 : 1
  return index
}
