import type { ErrorEntry } from './problem.js'

/** The description of one page, which the server sends to the script as JSON. */
export type PageData =
  | { kind: 'index'; routes: RouteLink[] }
  /** One route's form, on a page of its own. */
  | { kind: 'route'; operation: Operation }
  /** The form on a page that shows a response, and the errors to mark in it. */
  | { kind: 'response'; operation: Operation; errors: ErrorEntry[] }
  /** An index page that the app has refused. The script requests it again with the user's headers. */
  | { kind: 'refused' }

export interface RouteLink {
  method: string
  url: string
  summary: string | undefined
  /** The route's first tag, or else the first segment of its URL. */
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
  /** The path that was requested. The form uses it until a path parameter is edited, which keeps matrix variables. */
  requestedPath?: string
  parameters: Field[]
  /** The query pairs that have no field, still encoded. Absent if the form needs no input for such pairs. */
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
  /** The part of the request, with the same names as the `in` member of an error. */
  in: 'params' | 'querystring' | 'headers' | 'body'
  /** A `data` part of a multipart body is JSON text or a file. */
  kind: 'text' | 'list' | 'file' | 'data'
  required: boolean
  /** The type and bounds, in words. */
  hint: string
  description?: string | undefined
  choices?: string[] | undefined
  placeholder?: string | undefined
  values: string[]
}

export interface ResponseFormat {
  title: string
  mediaType: string
  /** The `Accept` header that selects this format. */
  accept: string
  extension: string
}

export interface BodyFormat {
  title: string
  mediaType: string
  extension: string
  /** The sample of a text format. */
  text?: string | undefined
  /** The sample of a binary format, or of a text in a charset other than UTF-8. */
  base64?: string | undefined
  /** The fields of a multipart body. */
  parts?: Field[] | undefined
}
