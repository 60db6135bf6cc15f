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
  /** Stands for the media types in `produces`, `consumes`, `?format=` and extensions. */
  name: string
  /** The first is the usual one. A pattern such as `application/*+xml` covers the vendor types that routes declare. */
  mediaTypes: string[]
  read?<Side extends Implementer = Implementer & Caller>(bytes: Buffer, context: ContextFor<Side>): unknown
  /** `data` is plain and already filtered. An integer past 2^53 is a `bigint`. */
  write?(data: unknown, context: WriteContext): Body | Promise<Body>

  /** Awaited once before the first use: at start-up if a route names the format. Load libraries here. */
  load?(): void | Promise<void>
  /** Runs at start-up for each schema of each route that names the format. Throw to stop the start-up. */
  check?(shape: Shape, use: 'read' | 'write'): void
  /** Builds a writer for the handler's own values, which must write nothing that `shape` lacks. It may give a long text in pieces. */
  compile?(
    shape: Shape,
    values: ValueRules,
  ): ((value: unknown, context: WriteContext) => string | string[]) | undefined
  /** Starts one streamed list. Without it, the rows are collected and given to `write`. */
  stream?(context: WriteContext): RowWriter | undefined
  /** Recognises a returned value as a document of this format's own object model. */
  document?(value: object): ReturnedDocument | undefined
  /** Runs before the handler once this format is chosen. It can set headers, or throw to refuse the request. */
  before?(request: HostRequest, reply: HostReply): void
  /** True if the format can hold any data, and so also answers errors. */
  writesProblems?: boolean
  /** True if a body is read only where `consumes` names the format, never through a range. */
  explicit?: boolean
  /** The query parameters that the converter reads. A strict query schema lets them pass. */
  parameters?: string[]
}

export interface ReturnedDocument {
  text: string
  /** The document as plain data, for a schema to filter or another format to write. */
  toData(shape: Shape): unknown
}

/** Writes a list piece by piece. Each row is plain and already filtered. */
export interface RowWriter {
  start(): string
  row(data: unknown): string
  /** Writes a row that the handler gave as an `event()`. Without it, `row` gets the event's data. */
  eventRow?(data: unknown, fields: EventFields): string
  end(): string
}

/** What an event has besides its data. */
export interface EventFields {
  /** The client sends the last one back in `Last-Event-ID` when it reconnects. */
  id?: string | number | undefined
  /** The name that the client listens for. Without it: `message`. */
  name?: string | undefined
  /** How many milliseconds the client waits before it reconnects. */
  retry?: number | undefined
}

/** Fastify's own treatment of values, for a compiled writer to call on whatever it does not handle itself. */
export interface ValueRules {
  /** A function that turns a handler's value into the data that JSON would carry for `shape`. */
  plain(shape: Shape): (value: unknown) => unknown
  /** A function that gives the index of the branch that a value takes, or `undefined` if `plain` must be used. */
  branch(shape: UnionShape): ((value: unknown) => number) | undefined
}

interface BodyContext {
  /** The media type in lower case, without parameters. */
  mediaType: string
  /** The media type's parameters, by lower-case name. */
  parameters: Readonly<Record<string, string>>
  /** The schema as the route declares it. */
  schema: unknown
  /** The schema with references and `allOf` resolved. Of kind `any` where there is no schema. */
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
 * The suite always gives `typed`, so the body of a `read` can call it. Code that calls a `read` may leave it out.
 * TypeScript types that body by the constraint of `Side`, and a call by its default.
 */
type ContextFor<Side> = Side extends Caller ? ReadContext : ReadContext & Required<Pick<ReadContext, 'typed'>>

export interface ReadContext extends BodyContext {
  limits: Readonly<Limits>
  /** The zone of a date-time that names none. */
  timeZone?: string | undefined
  /** A two-digit year falls in the hundred years from this one. */
  firstYear?: number | undefined
  /** Decodes the body by its byte-order mark, else its `charset`, else `declaredCharset`, else as UTF-8. */
  text(declaredCharset?: string): string
  /** Reads a part of the body with the converter for `contentType`. Gives the bytes back where there is none. */
  readPart(bytes: Buffer, contentType: string, shape: Shape): unknown
  /**
   * Turns what a parser has given into the body. Texts and dates get their types from the schema.
   * It throws a 400 for a value past `limits`, and for a key that could set a prototype. The suite always gives it.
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
  /** How many bad cells the refusal of a table lists. */
  errors?: number
  /** How many bytes a workbook may unpack to. */
  unpackedBytes?: number
  /** How many bytes a row of a streamed body may have. */
  rowBytes?: number
}

// prettier-ignore
type BuiltInFormat =
  | 'json' | 'xml' | 'text' | 'bytes' | 'csv' | 'tsv' | 'xlsx' | 'yaml' | 'ndjson' | 'cbor' | 'msgpack' | 'form'
  | 'multipart' | 'atom' | 'rss' | 'hal' | 'jsonp' | 'sse' | 'merge-patch' | 'html' | 'raw'

/** Any string. The intersection keeps the names apart from it, so that an editor can complete them. */
export type FormatName = BuiltInFormat | (string & {})

/** A format's name, a media type, or a list of them. */
export type Formats = FormatName | readonly FormatName[]

declare global {
  interface BigIntConstructor {
    /** Cannot be called. It lets `BigInt` stand as the `type` of a serializer. */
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
