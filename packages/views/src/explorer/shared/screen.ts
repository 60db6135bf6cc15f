import type { ErrorEntry } from './problem.js'

/** What the server tells the script about one page. It travels as JSON. */
export type Screen =
  | { kind: 'index'; routes: RouteLink[] }
  /** One route's form, on a page of its own. */
  | { kind: 'route'; operation: Operation }
  /** The form on a page that shows a response, and the errors to mark in it. */
  | { kind: 'response'; operation: Operation; errors: ErrorEntry[] }
  /** A page of the index that the app has refused. The script asks again with the user's headers. */
  | { kind: 'refused' }

export interface RouteLink {
  method: string
  url: string
  summary: string | undefined
  /** The route's first tag, else the first segment of its URL. */
  group: string
  formats: string[]
  href: string
}

/** A method and URL, with all the handlers that share them. */
export interface Operation {
  method: string
  url: string
  summary?: string | undefined
  description?: string | undefined
  /** Literal text, and the names of parameters. */
  path: (string | { name: string })[]
  /** The path that was requested. It is used until a path parameter is changed, and so keeps its matrix variables. */
  requestedPath?: string
  parameters: Field[]
  /** The pairs of the query that have no field, as they are spelt. Absent if the route needs no place for any. */
  otherQuery?: string | undefined
  accepts: ResponseFormat[]
  bodies: BodyFormat[]
  /** True if a link can open the response in the explorer. */
  opens: boolean
  /** The routes for the same URL's other methods. */
  related: RouteLink[]
}

export interface Field {
  name: string
  /** As the `in` of an error names it. */
  in: 'params' | 'querystring' | 'headers' | 'body'
  /** A `data` part of a multipart body is JSON text or a file. */
  kind: 'text' | 'list' | 'file' | 'data'
  required: boolean
  /** Its type and bounds in words. */
  hint: string
  description?: string | undefined
  choices?: string[] | undefined
  placeholder?: string | undefined
  values: string[]
}

export interface ResponseFormat {
  title: string
  mediaType: string
  /** The `Accept` header that asks for it. */
  accept: string
  extension: string
}

export interface BodyFormat {
  title: string
  mediaType: string
  extension: string
  /** The sample of a text format. */
  text?: string | undefined
  /** The sample of a binary format, or of a text in another charset than UTF-8. */
  base64?: string | undefined
  /** The fields of a multipart body. */
  parts?: Field[] | undefined
}
