import { File } from 'node:buffer'
import type { ReadContext, Shape } from '@fastify-conneg/model'
import { anyShape, fits, isObject, quote, variantsOf } from '@fastify-conneg/model/internal'
import { Attachment } from '../form/fields.js'
import { fromText } from '../reading/scalars.js'

export interface Content {
  field: string
  /** Absent if the part is no file. */
  filename: string | undefined
  contentType: string
  bytes: Buffer
  text(): string
}

const FILE_MEMBERS = ['name', 'type', 'size', 'lastModified']
const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json/i

/** A part that is a file, or has a media type of its own. */
export class Upload extends Attachment {
  /** Set if the part's converter has given a promise. Once that settles, `as` gives the value. */
  pending: Promise<void> | undefined
  #read: { value: unknown } | undefined

  constructor(
    private readonly content: Content,
    private readonly context: ReadContext,
  ) {
    super()
  }

  fills(list: Shape): boolean {
    const item = (list.kind === 'array' && list.items) || anyShape
    if (this.content.filename !== undefined) return !this.#takesFile(item) && !holdsBytes(item)
    return !holdsBytes(item) && !/^application\/octet-stream/i.test(this.content.contentType)
  }

  as(shape: Shape): unknown {
    if (this.#read) return this.#read.value
    const keep = (value: unknown) => void (this.#read = { value: this.#settle(value, shape) })
    const value = this.#convert(shape)
    if (value instanceof Promise) {
      this.pending = value.then(keep, (error: unknown) => this.#fail(error))
      // A later field may be refused before anything waits for this one.
      this.pending.catch(() => undefined)
      return null
    }
    keep(value)
    return this.#read!.value
  }

  #convert(shape: Shape): unknown {
    const { bytes, contentType, filename } = this.content
    const isText = filename !== undefined && variantsOf(shape).every(({ kind }) => kind === 'scalar')
    if (isText || holdsBytes(shape) || (filename !== undefined && this.#takesFile(shape))) return bytes
    try {
      return this.context.readPart(bytes, contentType, shape)
    } catch (error) {
      return this.#fail(error)
    }
  }

  /** Bytes that no converter has read become a file, unless the schema asks for a scalar. */
  #settle(value: unknown, shape: Shape): unknown {
    const { bytes, contentType, field, filename = '' } = this.content
    if (value !== bytes) return value
    const scalar = variantsOf(shape).find((variant) => variant.kind === 'scalar' && variant.types.length > 0)
    if (!scalar || this.#takesFile(shape)) return new File([bytes], filename, { type: contentType })
    const encoding = encodingOf(scalar)
    if (encoding) return bytes.toString(encoding)
    return fromText(this.content.text(), shape, () => `in the field ${quote(field)}`)
  }

  #takesFile(shape: Shape): boolean {
    const { schema } = this.context
    return variantsOf(shape).some((variant) => {
      if (variant.kind !== 'object') {
        // Zod describes a file as a binary string, but its validator wants the File.
        const described =
          variant.keywords.contentEncoding === 'binary' && isObject(schema) && '_zod' in schema
        return variant.kind === 'any' || described
      }
      const { properties, extras } = variant
      return (
        [...properties.keys()].every((name) => FILE_MEMBERS.includes(name)) &&
        extras.every((extra) => extra.shape.kind === 'any') &&
        // A browser's FormData gives every Blob a filename, and { name } in JSON is hardly meant as a file.
        (properties.size === 0 || properties.has('size') || !JSON_TYPE.test(this.content.contentType))
      )
    })
  }

  #fail(error: unknown): never {
    if (error instanceof Error) error.message = `In the part ${quote(this.content.field)}: ${error.message}`
    throw error
  }
}

function holdsBytes(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => encodingOf(variant) !== undefined)
}

/** How a string holds bytes, if the schema says that it does. */
function encodingOf(shape: Shape): BufferEncoding | undefined {
  const { format, contentEncoding } = shape.keywords
  if (shape.kind !== 'scalar' || !fits(shape, '')) return undefined
  if (format === 'byte' || contentEncoding === 'base64') return 'base64'
  return format === 'binary' ? 'latin1' : undefined
}
