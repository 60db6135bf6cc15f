import type { Converter, Formats, Limits } from '@fastify-conneg/model'
import type { FormatName } from '@fastify-conneg/model/internal'
import type { DataOf } from './data-of.js'

/** What a client sets for all its requests, and each request may set again. */
export interface Defaults {
  /** The formats to ask for, the preferred one first. Without it: JSON, then XML. */
  accept?: Formats
  /** The format in which to write the body, by name or media type. Without it: JSON. */
  contentType?: FormatName
  /** `undefined` takes away a header that the client sets. */
  headers?: Headers | Readonly<Record<string, string | undefined>>
  /** The milliseconds that a request may take, up to the last byte of its response. For `rows` and `events`, each wait. */
  timeout?: number
  /** The most bytes of a response to hold at once: its body, or one row or event of a stream. Without it: any number. */
  bodyLimit?: number
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

export interface ClientOptions extends Defaults {
  /** Put before each path. A request for another origin is then refused. */
  baseUrl?: string | URL
  /** They go ahead of the built-in ones, and replace any of the same name. */
  converters?: readonly Converter[]
  /** The schemas to which a `$ref` can lead, each with an `$id`. */
  schemas?: readonly object[]
  limits?: Partial<Limits>
  /** Sends each request in place of the global `fetch`. It must leave redirects to the client, as `init` asks. */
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
  /** They map the bodies to XML and other formats, and type them. `error` is for a status of 400 or above. */
  schema?: { body?: BodySchema; response?: ResponseSchema; error?: unknown }
  signal?: AbortSignal
}

export interface RowsOptions<ResponseSchema = unknown, BodySchema = unknown> extends RequestOptions<
  ResponseSchema,
  BodySchema
> {
  /** Without it: GET. */
  method?: string
}

export interface EventsOptions<DataSchema = unknown, BodySchema = unknown> extends Omit<
  RowsOptions<unknown, BodySchema>,
  'accept' | 'schema'
> {
  /** With `data`, each event's data is read as JSON of that schema. */
  schema?: { body?: BodySchema; data?: DataSchema; error?: unknown }
  /** Gives only the events of these names. One that the server does not name is called `message`. */
  names?: readonly string[] | undefined
  /** The `id` of the last event that was seen, to go on from there. */
  lastEventId?: string | undefined
}

/** One event of a `text/event-stream`. */
export interface ClientEvent<Data = string> {
  data: Data
  /** The latest id that the stream has given, with this event or an earlier one. */
  id: string | undefined
  /** `message` unless the server names it. */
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

/** What `createClient` gives. A stand-in for code that reads no streams need only be a `Client`. */
export interface StreamingClient extends Client {
  /**
   * Gives the rows of a list. The request is sent when the loop starts, and ended when it is left.
   *
   * @example
   * for await (const movie of client.rows('/movies', { schema: { response: Type.Array(Movie) } })) show(movie)
   */
  rows: <Row = never, ResponseSchema = unknown, BodySchema = unknown>(
    url: string | URL,
    options?: RowsOptions<ResponseSchema, BodySchema>,
  ) => AsyncGenerator<[Row] extends [never] ? RowOf<DataOf<ResponseSchema>> : NoInfer<Row>, void, undefined>
  /**
   * Gives the events of a `text/event-stream`. The request is sent when the loop starts, and ended when it is left.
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
