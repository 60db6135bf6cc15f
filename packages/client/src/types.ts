import type { Converter, Formats, Limits } from '@fastify-conneg/model'
import type { FormatName } from '@fastify-conneg/model/internal/converters'
import type { DataOf } from './data-of.js'

/** The options that a client sets for all its requests. Each request can override them. */
export interface Defaults {
  /** The formats to ask for, in order of preference. The default is JSON, then XML. */
  accept?: Formats
  /** The format in which to write the body, as a name or a media type. The default is JSON. */
  contentType?: FormatName
  /** A value of `undefined` removes a header that the client sets. */
  headers?: Headers | Readonly<Record<string, string | undefined>>
  /**
   * The milliseconds that a request may take, up to the last byte of its response. For `rows` and `events`, it limits
   * each wait for the server.
   */
  timeout?: number
  /**
   * The maximum size in bytes of a response's body, or of one row or event of a stream. By default there is no limit.
   */
  bodyLimit?: number
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

export interface ClientOptions extends Defaults {
  /** The prefix for each path. If it is set, a request to another origin is refused. */
  baseUrl?: string | URL
  /** Custom converters. They take precedence over the built-in ones, and replace any with the same name. */
  converters?: readonly Converter[]
  /** The schemas that a `$ref` can refer to. Each needs an `$id`. */
  schemas?: readonly object[]
  limits?: Partial<Limits>
  /** A replacement for the global `fetch`. It must not follow redirects itself: `init` has `redirect: 'manual'`. */
  fetch?: Fetch
}

type Scalar = string | number | boolean | bigint | Date | null | undefined

/** The value of a URI template's variable. */
export type Param = Scalar | readonly Scalar[] | Readonly<Record<string, Scalar>>

export interface RequestOptions<ResponseSchema = unknown, BodySchema = unknown> extends Defaults {
  /** The values of the URI template's variables. */
  params?: Readonly<Record<string, Param>>
  /** Data for a converter to write. A string, bytes or a stream is sent as it is. */
  body?: NoInfer<DataOf<BodySchema>>
  /**
   * The schemas that map the bodies to XML and other formats, and give them their types. `error` is for a status of 400
   * or above.
   */
  schema?: { body?: BodySchema; response?: ResponseSchema; error?: unknown }
  signal?: AbortSignal
}

export interface RowsOptions<ResponseSchema = unknown, BodySchema = unknown> extends RequestOptions<
  ResponseSchema,
  BodySchema
> {
  /** The default is GET. */
  method?: string
}

export interface EventsOptions<DataSchema = unknown, BodySchema = unknown> extends Omit<
  RowsOptions<unknown, BodySchema>,
  'accept' | 'schema'
> {
  /** With `data`, each event's data is read as JSON of that schema. */
  schema?: { body?: BodySchema; data?: DataSchema; error?: unknown }
  /** Yields only the events with these names. An event without a name is called `message`. */
  names?: readonly string[] | undefined
  /** The `id` of the last event that was received. The stream resumes after it. */
  lastEventId?: string | undefined
}

/** One event of a `text/event-stream`. */
export interface ClientEvent<Data = string> {
  data: Data
  /** The latest id in the stream, from this event or an earlier one. */
  id: string | undefined
  /** The event's name, or `message` if it has none. */
  name: string
}

type RowOf<List> = List extends readonly (infer Row)[] ? Row : unknown

export interface ClientResponse<Data = unknown> {
  status: number
  headers: Headers
  /** The URL that answered, after any redirects. */
  url: string
  /** `undefined` if the response has no body. */
  body: Data
}

type Method<Omitted extends keyof RequestOptions = never> = <
  Data = never,
  ResponseSchema = unknown,
  BodySchema = unknown,
>(
  url: string | URL,
  options?: Omit<RequestOptions<ResponseSchema, BodySchema>, Omitted>,
) => Promise<ClientResponse<[Data] extends [never] ? DataOf<ResponseSchema> : NoInfer<Data>>>

/** Each method takes an RFC 6570 URI template, or a `URL` to be used as it is. */
export interface Client {
  get: Method<'body'>
  post: Method
  put: Method
  patch: Method
  delete: Method
  head: (
    url: string | URL,
    options?: Omit<RequestOptions, 'body' | 'schema'>,
  ) => Promise<ClientResponse<undefined>>
}

/** The client that `createClient` returns. A mock only needs to implement `Client` if the code reads no streams. */
export interface StreamingClient extends Client {
  /**
   * Yields the rows of a list. The request is sent when the loop starts, and is closed when the loop ends.
   *
   * @example
   * for await (const movie of client.rows('/movies', { schema: { response: Type.Array(Movie) } })) show(movie)
   */
  rows: <Row = never, ResponseSchema = unknown, BodySchema = unknown>(
    url: string | URL,
    options?: RowsOptions<ResponseSchema, BodySchema>,
  ) => AsyncGenerator<[Row] extends [never] ? RowOf<DataOf<ResponseSchema>> : NoInfer<Row>, void, undefined>
  /**
   * Yields the events of a `text/event-stream`. The request is sent when the loop starts, and is closed when the loop
   * ends.
   *
   * @example
   * for await (const { name, data } of client.events('/news', { schema: { data: Movie } })) show(name, data)
   */
  events: <Data = never, DataSchema = unknown, BodySchema = unknown>(
    url: string | URL,
    options?: EventsOptions<DataSchema, BodySchema>,
  ) => AsyncGenerator<
    ClientEvent<
      [Data] extends [never] ? (unknown extends DataSchema ? string : DataOf<DataSchema>) : NoInfer<Data>
    >,
    void,
    undefined
  >
}
