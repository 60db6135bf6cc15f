import type { Converter, Formats, Limits } from '@fastify-conneg/model'
import type { DataOf } from './data-of.js'

/** What a client sets for all its requests, and each request may set again. */
export interface Defaults {
  /** The formats to ask for, the preferred one first. Without it: JSON, then XML. */
  accept?: Formats
  /** The format in which to write the body, by name or media type. Without it: JSON. */
  contentType?: string
  /** `undefined` takes away a header that the client sets. */
  headers?: Headers | Readonly<Record<string, string | undefined>>
  /** The milliseconds that a request may take, up to the last byte of its response. */
  timeout?: number
}

export interface ClientOptions extends Defaults {
  /** Put before each path. A request for another origin is then refused. */
  baseUrl?: string | URL
  /** They go ahead of the built-in ones, and replace any of the same name. */
  converters?: readonly Converter[]
  /** The schemas to which a `$ref` can lead, each with an `$id`. */
  schemas?: readonly object[]
  limits?: Partial<Limits>
}

type Scalar = string | number | boolean | bigint | Date | null | undefined

/** The value of a URI template's variable. */
export type Param = Scalar | readonly Scalar[] | Readonly<Record<string, Scalar>>

export interface RequestOptions<ResponseSchema = unknown, BodySchema = unknown> extends Defaults {
  /** The values of the URI template's variables. */
  params?: Readonly<Record<string, Param>>
  /** Data for a converter to write. A string, bytes or a stream is sent as it is. */
  body?: NoInfer<DataOf<BodySchema>>
  /** They map the bodies to XML and other formats, and type them. */
  schema?: { body?: BodySchema; response?: ResponseSchema }
  signal?: AbortSignal
}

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
