import { Problem, type FieldError, type ProblemDetails } from '@fastify-conneg/model'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { ClientResponse } from './types.js'

/**
 * Lets a program cast `errors` to the array or record type that another server sends. It adds no possible value to the
 * union.
 */
type Castable = never[] & Record<string, never>

type ListedError = Partial<FieldError> & Record<string, unknown>

/**
 * The `Problem` that the client throws for a status of 400 or above.
 *
 * @example
 * if (error instanceof ResponseProblem && error.status === 429) wait(error.response.headers.get('retry-after'))
 */
export class ResponseProblem extends Problem {
  /**
   * The response. Its headers are kept apart from the problem's own, so that a route which rethrows the problem does
   * not forward them.
   */
  declare readonly response: ClientResponse
  /** `errors` has the type that this suite sends. Another server may send anything under that name. */
  declare readonly extensions: { errors?: ListedError[] | Castable; [member: string]: unknown }

  constructor(response: ClientResponse) {
    super({ ...detailsOf(response), status: response.status })
    // A logger must not print the response's cookies.
    Object.defineProperty(this, 'response', { value: response, enumerable: false })
  }
}

function detailsOf({ status, headers, body }: ClientResponse): ProblemDetails {
  if (!isObject(body) || body instanceof Uint8Array) return {}
  // Formats such as YAML have no media type for problems, so the members are checked too.
  const isProblem =
    /^\s*application\/problem\+/i.test(headers.get('content-type') ?? '') ||
    (typeof body.title === 'string' && Number(body.status) === status)
  if (!isProblem) return { detail: textOf(body.detail) ?? textOf(body.message) }
  // A standard member of the wrong type is ignored (RFC 9457 §3.1).
  const { type, title, detail, instance } = body
  return {
    ...body,
    type: textOf(type),
    title: textOf(title),
    detail: textOf(detail),
    instance: textOf(instance),
  }
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined
}
