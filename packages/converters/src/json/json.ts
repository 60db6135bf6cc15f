import { isUtf8 } from 'node:buffer'
import type { Converter, ReadContext } from '@fastify-conneg/model'
import { markNative } from '@fastify-conneg/model/internal/converters'
import { decodeText } from '@fastify-conneg/model/internal/media'
import { readJson } from '@fastify-conneg/model/internal/reading'
import { generatedJson, withGeneratedFormat, writeJson } from '@fastify-conneg/model/internal/writing'

export interface JsonOptions {
  /**
   * Text to write before each body, such as `)]}',\n` to prevent JSON hijacking. It is optional in a body that is read.
   */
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
      const text = decodeJsonText(bytes, context)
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
  withGeneratedFormat(converter, generatedJson(prefix))
  return prefix === '' ? markNative(converter) : converter
}

/**
 * Decodes a JSON body. Valid UTF-8 is read as UTF-8 (RFC 8259 §8.1) even if `Content-Type` names another charset,
 * because many clients wrongly name their platform's charset.
 */
export function decodeJsonText(bytes: Buffer, context: ReadContext): string {
  const hasWrongCharset = context.parameters.charset !== undefined && isUtf8(bytes) && !bytes.includes(0)
  return hasWrongCharset ? decodeText(bytes, undefined) : context.text()
}
