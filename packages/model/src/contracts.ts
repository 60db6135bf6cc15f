import type { Readable } from 'node:stream'
import type { HostReply, HostRequest } from './host.js'
import type { Shape, UnionShape } from './schema/shape.js'

/** A finished body. A string is encoded in the response's charset. */
export type Body = string | Uint8Array | Readable

/**
 * Reads and writes one format.
 *
 * @example
 * const lines: Converter = {
 *   name: 'lines',
 *   mediaTypes: ['text/x-lines'],
 *   read: (_bytes, context) => context.text().split('\n'),
 *   write: (data) => (data as string[]).join('\n'),
 * }
 */
export interface Converter {
  /**
   * The format's short name. It can replace the media types in `produces`, `consumes`, `?format=` and URL extensions.
   */
  name: string
  /**
   * The first media type is the default. A pattern such as `application/*+xml` covers the vendor types that routes
   * declare.
   */
  mediaTypes: string[]
  read?<Side extends Implementer = Implementer & Caller>(bytes: Buffer, context: ContextFor<Side>): unknown
  /** `data` is plain (JSON-like) data that is already filtered. An integer above 2^53 is a `bigint`. */
  write?(data: unknown, context: WriteContext): Body | Promise<Body>

  /** Awaited once before the first use: at start-up if a route names the format. Load libraries here. */
  load?(): void | Promise<void>
  /** Runs at start-up for each schema of each route that names the format. Throw to stop the start-up. */
  check?(shape: Shape, use: 'read' | 'write'): void
  /**
   * Builds a writer that takes the handler's unfiltered values. The writer must not write anything that `shape` does
   * not declare. It may return a long text as an array of strings.
   */
  compile?(
    shape: Shape,
    values: ValueRules,
  ): ((value: unknown, context: WriteContext) => string | string[]) | undefined
  /** Starts one streamed list. Without this method, the rows are collected and passed to `write`. */
  stream?(context: WriteContext): RowWriter | undefined
  /** Recognises a handler's value that is a document in this format's own object model, such as an XML DOM. */
  document?(value: object): ReturnedDocument | undefined
  /** Runs before the handler once this format is chosen. It can set headers, or throw to refuse the request. */
  before?(request: HostRequest, reply: HostReply): void
  /** True if the format can hold any data. Error responses can then use it too. */
  writesProblems?: boolean
  /** True if the converter reads a body only where `consumes` names the format. A media range does not count. */
  explicit?: boolean
  /** The query parameters that the converter reads. They are allowed even if the route's query schema is strict. */
  parameters?: string[]
}

export interface ReturnedDocument {
  text: string
  /** The document as plain data, for a schema to filter or another format to write. */
  toData(shape: Shape): unknown
}

/** Writes a streamed list row by row. Each row is plain data that is already filtered. */
export interface RowWriter {
  start(): string
  row(data: unknown): string
  /** Writes a row that the handler wrapped in `event()`. Without this method, `row` gets the event's data. */
  eventRow?(data: unknown, fields: EventFields): string
  end(): string
}

/** The fields of a server-sent event, apart from its data. */
export interface EventFields {
  /** When the client reconnects, it sends the last id back in `Last-Event-ID`. */
  id?: string | number | undefined
  /** The event name that the client listens for. The default is `message`. */
  name?: string | undefined
  /** How many milliseconds the client waits before it reconnects. */
  retry?: number | undefined
}

/**
 * Converts values as Fastify's serializer does. A compiled writer uses it for the values that it does not handle
 * itself.
 */
export interface ValueRules {
  /**
   * Returns a function that converts a handler's value to the plain data that Fastify's JSON would contain for
   * `shape`.
   */
  plain(shape: Shape): (value: unknown) => unknown
  /**
   * Returns a function that finds the index of a value's branch. Returns `undefined` if `plain` must be used instead.
   */
  branch(shape: UnionShape): ((value: unknown) => number) | undefined
}

interface BodyContext {
  /** The media type in lower case, without parameters. */
  mediaType: string
  /** The media type's parameters, by lower-case name. */
  parameters: Readonly<Record<string, string>>
  /** The schema as the route declares it. */
  schema: unknown
  /** The schema with references and `allOf` resolved. Its kind is `any` if there is no schema. */
  shape: Shape
  /** Absent in the client. */
  request?: HostRequest | undefined
}

interface Implementer {
  implements: true
}

interface Caller {
  calls: true
}

/**
 * The suite always provides `typed`, so an implementation of `read` can call it. A caller of `read` may leave it out.
 * TypeScript types an implementation by the constraint of `Side`, and a call by the default of `Side`.
 */
type ContextFor<Side> = Side extends Caller ? ReadContext : ReadContext & Required<Pick<ReadContext, 'typed'>>

export interface ReadContext extends BodyContext {
  limits: Readonly<Limits>
  /** The time zone for a date-time that has no offset. */
  timeZone?: string | undefined
  /** A two-digit year is read as one of the hundred years that start with this year. */
  firstYear?: number | undefined
  /**
   * Decodes the body. The charset comes from the first of: a byte-order mark, the `charset` parameter,
   * `declaredCharset`, UTF-8.
   */
  text(declaredCharset?: string): string
  /** Reads a part of the body with the converter for `contentType`. Returns the bytes if there is no such converter. */
  readPart(bytes: Buffer, contentType: string, shape: Shape): unknown
  /**
   * Converts a parser's result to the request body. Strings and dates get the types that the schema declares. It
   * throws a 400 error for a value that exceeds `limits`, and for a key that could set a prototype. The suite always
   * provides this function.
   *
   * @example
   * read: (_bytes, context) => context.typed(parse(context.text()))
   */
  typed?: (value: unknown) => unknown
}

export interface WriteContext extends BodyContext {
  /** The charset in which a string will be sent. */
  charset: string
  pretty: boolean
}

export interface Limits {
  /** How deep a body may nest. */
  depth: number
  /** How many ranges an `Accept` header may list. */
  acceptRanges: number
  /** How many keys a form may have, and its highest array index. */
  formKeys: number
  /** How many selectors `fields` and `exclude` may list. */
  fieldSelectors: number
  /** How many nodes the references of a YAML or CBOR body may expand to. */
  expandedNodes: number
  /** How many bad cells the error response for a table lists. */
  errors?: number
  /** How many bytes a workbook may have after decompression. */
  unpackedBytes?: number
  /** How many bytes a row of a streamed body may have. */
  rowBytes?: number
}

// prettier-ignore
type BuiltInFormat =
  | 'json' | 'xml' | 'text' | 'bytes' | 'csv' | 'tsv' | 'xlsx' | 'yaml' | 'ndjson' | 'cbor' | 'msgpack' | 'form'
  | 'multipart' | 'atom' | 'rss' | 'hal' | 'jsonp' | 'sse' | 'merge-patch' | 'html' | 'raw'

/**
 * Any string. The intersection stops TypeScript from reducing the union to `string`, so editors still suggest the
 * names.
 */
export type FormatName = BuiltInFormat | (string & {})

/** A format's name, a media type, or a list of them. */
export type Formats = FormatName | readonly FormatName[]

declare global {
  interface BigIntConstructor {
    /** Cannot be called. It only allows `BigInt` as the `type` of a serializer. */
    new (value: never): object
  }
}

/**
 * Writes the instances of a class and its subclasses.
 *
 * @example
 * { type: Money, write: (money) => money.toString() }
 */
export interface Serializer<T extends object = object> {
  /** A class, or `BigInt` for each `bigint`. */
  type: abstract new (...args: never[]) => T
  write(value: T): unknown
}

/** The format chosen for a response. */
export interface Negotiated {
  name: string
  mediaType: string
}
