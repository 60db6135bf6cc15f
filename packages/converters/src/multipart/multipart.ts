import type { Converter, ReadContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { budgetOf, withRowReader } from '@fastify-conneg/model/internal/reading'
import { bindForm } from '../form/bind.js'
import { decoderFor, type Decode } from '../form/charset.js'
import { FieldTree, formKeysError } from '../form/fields.js'
import { fileRows } from './file-rows.js'
import { splitParts, type Part } from './parts.js'
import { Upload } from './upload.js'

/**
 * Reads `multipart/form-data`. Fields are read as in `form`, and a file becomes a `File`. A part that has its own media
 * type is read by the converter for that type.
 *
 * @example
 * app.post('/posters', { consumes: 'multipart', bodyLimit: 5_000_000 }, handler)
 */
export function multipart(): Converter {
  const converter = {
    name: 'multipart',
    mediaTypes: ['multipart/form-data'],
    explicit: true,
    read: readMultipart,
  }
  return withRowReader(converter, fileRows)
}

function readMultipart(bytes: Buffer, context: ReadContext): unknown {
  const { limits, parameters, shape } = context
  const parts: Part[] = []
  for (const part of splitParts(bytes, parameters.boundary)) {
    if (parts.push(part) > limits.formKeys)
      throw formKeysError(limits, `With ${quote(part.name)}, the form has more parts than`)
  }
  // RFC 7578 §4.6
  const named = parts.find(({ name }) => name === '_charset_')?.content.toString('latin1')
  const decode = decoderFor(context, parameters.charset || named || 'utf-8', () => textOf(parts))

  const fields = new FieldTree(shape, limits)
  const uploads: Upload[] = []
  for (const part of parts) {
    // A browser sends this for a file input in which nothing was chosen.
    if (part.filename === '' && part.content.length === 0) continue
    const name = decodeHeader(part.name, decode)
    const value = valueOf(part, name, decode, context)
    if (value instanceof Upload) uploads.push(value)
    fields.add(name, value)
  }
  const bind = () => bindForm(fields.root, context, budgetOf(context, bytes.length))
  const body = bind()
  const pending = uploads.flatMap((upload) => upload.pending ?? [])
  return pending.length === 0 ? body : Promise.all(pending).then(bind)
}

function textOf(parts: readonly Part[]): Buffer {
  const textParts = parts.filter(
    ({ filename, contentType }) => filename === undefined && contentType === undefined,
  )
  return Buffer.concat(textParts.flatMap(({ content }) => [content, Buffer.from('\n')]))
}

function decodeHeader(text: string, decode: Decode): string {
  return /[\x80-\xFF]/.test(text)
    ? decode(Buffer.from(text, 'latin1'), () => `The name ${quote(text)}`)
    : text
}

function valueOf(part: Part, field: string, decode: Decode, context: ReadContext): string | Upload {
  const { content: bytes, contentType } = part
  const place = () => `The field ${quote(field)}`
  if (contentType === undefined && part.filename === undefined) return decode(bytes, place)

  const type = parseMediaType(contentType ?? 'application/octet-stream')
  if (!type) {
    throw connegError(
      'FST_CONNEG_MALFORMED_BODY',
      `${place()} has the Content-Type ${quote(contentType!)}, which is no media type.`,
    )
  }
  const { charset } = type.parameters
  const text = () => (charset ? decoderFor(context, charset, () => bytes) : decode)(bytes, place)
  if (part.filename === undefined && type.essence === 'text/plain') return text()
  // A path must not be used (RFC 7578 §4.2), and some browsers have sent the whole of it.
  const base = part.filename && decodeHeader(part.filename, decode).split(/[/\\]/).at(-1)!
  const filename = base === '.' || base === '..' ? '' : base
  return new Upload({ field, filename, contentType: contentType ?? type.essence, bytes, text }, context)
}
