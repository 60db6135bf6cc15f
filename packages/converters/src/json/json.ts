import { isUtf8 } from 'node:buffer'
import type { Converter, ReadContext, WriteContext } from '@fastify-conneg/model'
import {
  connegError,
  decodeText,
  escapeForCharset,
  native,
  positionOf,
  readingOf,
  stringifyJson,
} from '@fastify-conneg/model/internal'
import secureJson from 'secure-json-parse'
import { forbiddenKey, tooDeep } from '../reading/guards.js'
import { faultOf } from './fault.js'

export interface JsonOptions {
  /** Written before each body, such as `)]}',\n` against JSON hijacking. A body that is read may have it too. */
  prefix?: string
}

/**
 * Reads and writes JSON. Without options, Fastify's own serializer and parser do the work.
 *
 * @example
 * await app.register(conneg, { converters: [json({ prefix: ")]}',\n" })] })
 */
export function json({ prefix = '' }: JsonOptions = {}): Converter {
  const converter: Converter = {
    name: 'json',
    mediaTypes: ['application/json', 'application/*+json'],
    writesProblems: true,
    read(bytes, context) {
      const text = jsonText(bytes, context)
      return readJson(prefix !== '' && text.startsWith(prefix) ? text.slice(prefix.length) : text, context)
    },
    write: (data, context) => prefix + writeJson(data, context),
    stream(context) {
      const line = context.pretty ? '\n  ' : ''
      let count = 0
      return {
        start: () => `${prefix}[`,
        row: (row) =>
          (count++ === 0 ? line : `,${line}`) +
          (line ? writeJson(row, context).replaceAll('\n', line) : writeJson(row, context)),
        end: () => (line && count > 0 ? '\n]' : ']'),
      }
    },
  }
  return prefix === '' ? native(converter) : converter
}

/** JSON is UTF-8 (RFC 8259 §8.1), and many clients label it with their platform's charset all the same. */
export function jsonText(bytes: Buffer, context: ReadContext): string {
  const isMislabelled = context.parameters.charset !== undefined && isUtf8(bytes) && !bytes.includes(0)
  return isMislabelled ? decodeText(bytes, undefined) : context.text()
}

export function writeJson(
  data: unknown,
  { pretty, charset }: Pick<WriteContext, 'pretty' | 'charset'>,
): string {
  return escapeForCharset(stringifyJson(data, pretty ? 2 : undefined), charset, unicodeEscape)
}

function unicodeEscape(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** Parses JSON under the app's own poisoning guards, with the server's error codes. `depth` is that of its place in the body. */
export function readJson(text: string, context: Pick<ReadContext, 'limits'>, depth = 0): unknown {
  const { limits } = context
  checkDepth(text, depth === 0 ? limits : { ...limits, depth: limits.depth - depth })
  const parse = readingOf(context)?.parseJson
  try {
    return parse ? parse(text) : secureJson.parse(text)
  } catch (failure) {
    if (parse && text === '') throw failure
    const explained = explain(text)
    if (!parse) throw explained
    // The server's error names neither cause nor place, so a problem document takes them from here.
    const extensions = { ...explained.extensions, detail: explained.message }
    // Fastify 5.0 passes on the error of `JSON.parse`, which has no code.
    const { code = 'FST_ERR_CTP_INVALID_JSON_BODY' } = failure as { code?: string }
    throw Object.assign(failure as Error, { code, extensions })
  }
}

function explain(text: string) {
  try {
    JSON.parse(text)
  } catch (error) {
    const { cause, index } = faultOf(text, error as Error)
    if (index === undefined) return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed JSON: ${cause}.`)
    const { line, column } = positionOf(text, index)
    return connegError(
      'FST_CONNEG_MALFORMED_BODY',
      `Malformed JSON at line ${line}, column ${column}: ${cause}.`,
      { extensions: { line, column } },
    )
  }
  return forbiddenKey(
    text.includes('constructor') && !text.includes('__proto__') ? 'constructor' : '__proto__',
  )
}

function checkDepth(text: string, limits: ReadContext['limits']): void {
  if (text.length <= limits.depth || !hasMoreBrackets(text, limits.depth)) return
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const character = text[index]
    if (character === '"') index = endOfString(text, index)
    else if (character === '}' || character === ']') depth--
    else if ((character === '{' || character === '[') && ++depth > limits.depth) {
      const { line, column } = positionOf(text, index)
      throw tooDeep(limits, `at line ${line}, column ${column}`)
    }
  }
}

function hasMoreBrackets(text: string, most: number): boolean {
  let count = 0
  for (const bracket of '{[') {
    for (let index = text.indexOf(bracket); index >= 0; index = text.indexOf(bracket, index + 1))
      if (++count > most) return true
  }
  return false
}

function endOfString(text: string, start: number): number {
  let index = start + 1
  while (index < text.length && text[index] !== '"') index += text[index] === '\\' ? 2 : 1
  return index
}
