import { Readable } from 'node:stream'
import { builtInConverters } from '@fastify-conneg/converters/internal'
import type { Converter, Formats, Limits, Shape } from '@fastify-conneg/model'
import { connegError, defaultLimits } from '@fastify-conneg/model/internal/basics'
import { ConverterSet, createOffer, whenLoaded, type Format } from '@fastify-conneg/model/internal/converters'
import { toPlainData } from '@fastify-conneg/model/internal/data'
import { encodeText, parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import { readRowsWith, readWith, type RowBatch } from '@fastify-conneg/model/internal/reading'
import { anyShape, shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import type { ClientOptions } from './types.js'

export type RequestBody = NonNullable<RequestInit['body']>

/** Holds a client's converters and schemas. It writes request bodies and reads response bodies. */
export class Codec {
  readonly converters: ConverterSet
  readonly #limits: Limits
  readonly #sharedSchemas: Record<string, object> = {}
  readonly #shapes = new WeakMap<object, Shape>()

  constructor({ converters = [], schemas = [], limits }: ClientOptions) {
    this.converters = new ConverterSet([...converters, ...builtInConverters()])
    this.#limits = { ...defaultLimits, ...limits }
    for (const schema of schemas) {
      const { $id } = schema as { $id?: unknown }
      if (typeof $id !== 'string')
        throw connegError('FST_CONNEG_BAD_OPTION', 'createClient: each of "schemas" needs an "$id".')
      this.#sharedSchemas[$id] = schema
    }
  }

  /** Builds the `Accept` header. Later formats get lower `q` values, because few servers respect the order alone. */
  acceptHeader(formats: Formats): string {
    if (formats.length === 0)
      throw connegError('FST_CONNEG_BAD_OPTION', '"accept" must be a name, a media type or a list of them.')
    const entries = [formats].flat().flatMap((entry, index) => {
      const types = entry.includes('/') ? [entry] : this.#converterNamed(entry, 'read', '"accept"').mediaTypes
      const weight = index === 0 || /;\s*q=/i.test(entry) ? '' : `;q=0.${Math.max(10 - index, 1)}`
      return types.filter((type) => type === entry || !type.includes('*')).map((type) => type + weight)
    })
    return entries.join(', ')
  }

  /** Resolves the `contentType` option, which is a format name or a media type. */
  formatOf(contentType: string): Format {
    const named = contentType.includes('/')
      ? undefined
      : this.#converterNamed(contentType, 'write', '"contentType"')
    const mediaType = named?.mediaTypes[0] ?? contentType
    const parsed = parseMediaType(mediaType)
    if (!parsed || parsed.essence.includes('*'))
      throw connegError('FST_CONNEG_BAD_OPTION', `"contentType" is "${contentType}", which is no media type.`)
    return { mediaType, parsed, converter: named ?? this.converters.find(parsed, 'write') }
  }

  shapeOf(schema: unknown): Shape {
    if (schema === null || (typeof schema !== 'object' && typeof schema !== 'function')) return anyShape
    if (!this.#shapes.has(schema))
      this.#shapes.set(schema, shapeOfSchema(schema, 'input', this.#sharedSchemas))
    return this.#shapes.get(schema)!
  }

  /** Writes a body in the format that `headers` name, and sets the final `Content-Type` in `headers`. */
  async write(body: unknown, schema: unknown, headers: Headers): Promise<RequestBody | undefined> {
    const contentType = headers.get('content-type')
    // `fetch` sets a form's `Content-Type` itself, because only it knows the boundary.
    if (body === undefined || body instanceof FormData || body instanceof URLSearchParams) {
      headers.delete('content-type')
      return body
    }
    if (contentType === null && isRawBody(body)) return body

    const {
      mediaType,
      textContentType: textType,
      parsed,
      charset,
      converter,
    } = createOffer(this.formatOf(contentType ?? 'json'))
    let written: RequestBody
    if (isRawBody(body)) written = body
    else if (!converter?.write) {
      throw connegError(
        'FST_CONNEG_NO_WRITER',
        `No converter writes "${parsed.essence}". Add one, or send a string, bytes or a stream.`,
      )
    } else {
      const { essence, parameters } = parsed
      const shape = this.shapeOf(schema)
      const context = { mediaType: essence, parameters, charset, pretty: false, schema, shape }
      written = await whenLoaded(converter, () => converter.write!(toBodyData(body), context))
    }
    const isText = typeof written === 'string'
    // JSON has no charset parameter (RFC 8259 §11), and some servers refuse one. The same is true of forms.
    headers.set('content-type', isText && /^text\/|xml$/.test(parsed.essence) ? textType : mediaType)
    return isText && charset !== 'utf-8' ? encodeText(written as string, charset) : written
  }

  async read(converter: Converter, bytes: Buffer, mediaType: MediaType, schema: unknown): Promise<unknown> {
    const { converters } = this
    const shape = this.shapeOf(schema)
    return await readWith(converter, bytes, { mediaType, schema, shape, converters, limits: this.#limits })
  }

  /** Converts the strings in a value to the types that a schema declares. */
  async applyTypes(value: unknown, bytes: Buffer, mediaType: MediaType, schema: unknown): Promise<unknown> {
    const typing: Converter = {
      name: 'typing',
      mediaTypes: [],
      read: (_bytes, context) => context.typed(value),
    }
    return await this.read(typing, bytes, mediaType, schema)
  }

  /** Reads a list while its bytes arrive. No row may be larger than `rowBytes`. */
  readRows(
    converter: Converter,
    chunks: AsyncIterable<Buffer>,
    mediaType: MediaType,
    schema: unknown,
    rowBytes: number,
  ): AsyncIterable<RowBatch> {
    const { converters } = this
    const limits = { ...this.#limits, rowBytes }
    return readRowsWith(converter, chunks, {
      mediaType,
      schema,
      shape: this.shapeOf(schema),
      converters,
      limits,
    })
  }

  #converterNamed(name: string, use: 'read' | 'write', option: string): Converter {
    const converter = this.converters.named(name)
    if (converter?.[use]) return converter
    const names = this.converters.all.filter((each) => use in each).map((each) => each.name)
    throw connegError(
      'FST_CONNEG_UNKNOWN_FORMAT',
      `${option} names "${name}", which no converter ${use}s. Use a media type or one of ${names.join(', ')}; or add a converter.`,
    )
  }
}

function isRawBody(body: unknown): body is RequestBody {
  return (
    typeof body === 'string' ||
    ArrayBuffer.isView(body) ||
    [ArrayBuffer, Blob, ReadableStream, Readable].some((type) => body instanceof type)
  )
}

/**
 * Converts a body to the plain data that converters take. Throws for a file, a stream or a set, whose content JSON
 * would silently drop.
 */
function toBodyData(body: unknown): unknown {
  JSON.stringify(body, (key, value: unknown) => {
    if (value instanceof Map) return Object.fromEntries(value) as unknown
    if (typeof value === 'bigint') return 0
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
    if (!(value instanceof Blob || Symbol.iterator in value || Symbol.asyncIterator in value)) return value
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      `${key === '' ? 'The body' : `"${key}"`} is a file, stream or collection, not data. Make it an array or object, or send FormData.`,
    )
  })
  return toPlainData(body)
}
