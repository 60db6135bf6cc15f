import { File } from 'node:buffer'
import type { ReadContext, Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { canReadParts } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { fromText, readStateOf, usageOf } from '@fastify-conneg/model/internal/reading'
import { anyShape, fits, isZod, variantsOf } from '@fastify-conneg/model/internal/schema'
import { PartValue, UNDECLARED } from '../form/fields.js'

export interface PartContent {
  field: string
  /** `undefined` if the part is not a file. */
  filename: string | undefined
  contentType: string
  bytes: Buffer
  text(): string
}

type PartHeaders = Pick<PartContent, 'contentType' | 'filename'>

const WORKBOOK_EXTENSION = /\.(?:xls[bmx]?|ods|numbers)$/i
const FILE_MEMBERS = ['name', 'type', 'size', 'lastModified']
const EXTENSIONS = new Map([
  ['yml', 'yaml'],
  ['jsonl', 'ndjson'],
  ['tab', 'tsv'],
])
const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json/i

/** A part that is a file, or that has its own media type. */
export class Upload extends PartValue {
  /** Set if the part's converter has returned a promise. After the promise resolves, `toValue` returns the value. */
  pending: Promise<void> | undefined
  #result: { value: unknown } | undefined

  constructor(
    private readonly content: PartContent,
    private readonly context: ReadContext,
  ) {
    super()
  }

  isWholeList(list: Shape): boolean {
    const item = (list.kind === 'array' && list.items) || anyShape
    if (this.content.filename === undefined)
      return !isBinaryString(item) && !/^application\/octet-stream/i.test(this.content.contentType)
    return !isBinaryString(item) && (!this.#acceptsFile(item) || this.#mayBeRow(item))
  }

  toValue(shape: Shape): unknown {
    if (this.#result) return this.#result.value
    const { tables } = usageOf(this.context)
    const earlierTables = tables.length
    const keep = (value: unknown) => {
      for (const table of tables.slice(earlierTables))
        if (table.body === value) table.part = this.content.field
      this.#result = { value: this.#finalValue(value, shape) }
    }
    const value = this.#convert(shape)
    if (value instanceof Promise) {
      this.pending = value.then(keep, (error: unknown) => this.#fail(error))
      // Avoids an unhandled rejection if a later field is refused before this promise is awaited.
      this.pending.catch(() => undefined)
      return null
    }
    keep(value)
    return this.#result!.value
  }

  #convert(shape: Shape): unknown {
    try {
      const contentType = this.#typeToRead(shape)
      const { bytes } = this.content
      return contentType === undefined ? bytes : this.context.readPart(bytes, contentType, shape)
    } catch (error) {
      return this.#fail(error)
    }
  }

  /** The media type to read the part as, or `undefined` if the schema for the part needs no converter. */
  #typeToRead(shape: Shape): string | undefined {
    const { contentType, filename } = this.content
    if (isBinaryString(shape) || (filename !== undefined && this.#acceptsFile(shape))) return undefined
    const variants = variantsOf(shape)
    const isJson = JSON_TYPE.test(contentType)
    if (variants.every(({ kind }) => kind === 'scalar'))
      return isJson && filename === undefined ? contentType : undefined
    if (shape === UNDECLARED && !isJson && isStructuredType(this.context, contentType))
      throw unsupported(
        `the schema has no place for it, so it is not read as ${quote(contentType)}. Leave it out`,
      )
    if (variants.some(({ kind }) => kind === 'any')) return contentType

    const type = chooseMediaType(this.content, shape, this.context)
    if (
      type ||
      variants.some((variant) => variant.kind === 'scalar' && variant.types.length > 0) ||
      this.#acceptsFile(shape)
    )
      return type
    throw unsupported(
      `the schema asks for data, but no converter reads ${unreadablePartMessage(this.content, this.context)}`,
    )
  }

  /**
   * Whether a list's items are the rows of this file, and not files themselves. This is ambiguous when the items have
   * only property names that `File` has too.
   */
  #mayBeRow(item: Shape): boolean {
    const isRow = (variant: Shape) => {
      if (variant.kind !== 'object' || variant.properties.size === 0 || variant.properties.has('size'))
        return false
      const { enum: types, const: type, pattern } = variant.properties.get('type')?.shape.keywords ?? {}
      return !JSON.stringify([types, type, pattern]).includes('/')
    }
    return (
      variantsOf(item).every(isRow) &&
      !/^text\/plain/i.test(this.content.contentType) &&
      chooseMediaType(this.content, item, this.context) !== undefined
    )
  }

  /**
   * Returns the part's final value. Bytes that no converter has read become a `File`, unless the schema declares a
   * scalar.
   */
  #finalValue(value: unknown, shape: Shape): unknown {
    const { bytes, contentType, field, filename = '' } = this.content
    if (value !== bytes) return value
    const scalar = variantsOf(shape).find((variant) => variant.kind === 'scalar' && variant.types.length > 0)
    if (!scalar || this.#acceptsFile(shape)) return new File([bytes], filename, { type: contentType })
    const encoding = encodingOf(scalar)
    if (encoding) return bytes.toString(encoding)
    return fromText(this.content.text(), shape, {
      context: this.context,
      place: () => `in the field ${quote(field)}`,
    })
  }

  #acceptsFile(shape: Shape): boolean {
    const { schema } = this.context
    return variantsOf(shape).some((variant) => {
      if (variant.kind !== 'object') {
        // Zod describes a file as a binary string, but its validator expects a `File`.
        const described = variant.keywords.contentEncoding === 'binary' && isZod(schema)
        return variant.kind === 'any' || described
      }
      const { properties, extras } = variant
      return (
        [...properties.keys()].every((name) => FILE_MEMBERS.includes(name)) &&
        extras.every((extra) => extra.shape.kind === 'any') &&
        // A browser's FormData gives every Blob a filename. A JSON part whose schema is `{ name }` is probably data.
        (properties.size === 0 || properties.has('size') || !JSON_TYPE.test(this.content.contentType))
      )
    })
  }

  #fail(error: unknown): never {
    if (error instanceof Error) error.message = `In the part ${quote(this.content.field)}: ${error.message}`
    throw error
  }
}

/**
 * Chooses the media type to read a part as. It tries the schema's `contentMediaType`, then the file extension, and then
 * the part's `Content-Type`, which browsers often get wrong.
 */
export function chooseMediaType(
  { contentType, filename = '' }: PartHeaders,
  shape: Shape,
  context: ReadContext,
): string | undefined {
  const isList = variantsOf(shape).some(({ kind }) => kind === 'array')
  const declared = [shape, ...variantsOf(shape)]
    .map(({ keywords }) => keywords.contentMediaType)
    .find(Boolean)
  const extension = filename.includes('.') ? filename.slice(filename.lastIndexOf('.') + 1).toLowerCase() : ''
  const named = readStateOf(context)?.converters.named(EXTENSIONS.get(extension) ?? extension)?.mediaTypes[0]
  // Spreadsheet programs save a tab-separated table as ".txt".
  const asTable = isList && /^text\/plain/i.test(contentType) ? 'text/csv' : undefined
  const [essence = '', ...parameters] = contentType.split(';')
  const type = [declared, named, essence, asTable].find(
    (each) => typeof each === 'string' && isStructuredType(context, each),
  )
  return type === undefined ? undefined : [type as string, ...parameters].join(';')
}

/**
 * Returns the end of the error message for a part that no converter reads. It names the part, and says how to send it.
 */
export function unreadablePartMessage({ contentType, filename }: PartHeaders, context: ReadContext): string {
  const what = filename === undefined ? quote(contentType) : `the file ${quote(filename)}`
  if (!WORKBOOK_EXTENSION.test(filename ?? '')) return `${what}. Send it as JSON, or for a table as CSV`
  const xlsx = readStateOf(context)?.converters.named('xlsx')?.mediaTypes[0]
  return `${what}. Save it as ${xlsx && isStructuredType(context, xlsx) ? 'xlsx or CSV' : 'CSV'}`
}

/** Whether a converter reads this media type as structured data, and not just as text or bytes. */
function isStructuredType(context: ReadContext, mediaType: string): boolean {
  const parsed = parseMediaType(mediaType)
  const converter = parsed && readStateOf(context)?.converters.find(parsed, 'read')
  return (
    converter !== undefined &&
    canReadParts(converter) &&
    converter.name !== 'text' &&
    converter.name !== 'bytes'
  )
}

function unsupported(cause: string): Error {
  return connegError('FST_ERR_CTP_INVALID_MEDIA_TYPE', `${cause}.`)
}

function isBinaryString(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => encodingOf(variant) !== undefined)
}

/** The encoding in which a string contains bytes, if the schema declares one. */
function encodingOf(shape: Shape): BufferEncoding | undefined {
  const { format, contentEncoding } = shape.keywords
  if (shape.kind !== 'scalar' || !fits(shape, '')) return undefined
  if (format === 'byte' || contentEncoding === 'base64') return 'base64'
  return format === 'binary' ? 'latin1' : undefined
}
