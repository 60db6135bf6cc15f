import { STATUS_CODES } from 'node:http'
import { connegError } from './errors.js'

/** The members of an RFC 9457 problem. Any others are its extensions. */
export interface ProblemDetails {
  status?: number
  title?: string
  detail?: string
  type?: string
  instance?: string
  [extension: string]: unknown
}

/**
 * An error that is sent to the client with exactly these details (RFC 9457), in the format that the client asked for.
 *
 * @example
 * throw new Problem({ status: 409, title: 'Sold out', detail: 'No seats are left.', seats: 0 })
 */
export class Problem extends Error {
  override readonly name = 'Problem'
  readonly status: number
  readonly title: string
  readonly type: string
  readonly detail: string | undefined
  readonly instance: string | undefined
  /**
   * The non-standard members. Each is also a property of the problem, unless the problem already has a property of
   * that name.
   */
  readonly extensions: Record<string, unknown>
  readonly headers: Record<string, string> | undefined;
  [extension: string]: unknown

  constructor(
    details: ProblemDetails = {},
    options: ErrorOptions & { headers?: Record<string, string> } = {},
  ) {
    const {
      status = 500,
      title = STATUS_CODES[status] ?? 'Error',
      type = 'about:blank',
      detail,
      instance,
      ...extensions
    } = details
    if (!Number.isInteger(status) || status < 100 || status > 599) {
      throw connegError(
        'FST_CONNEG_BAD_OPTION',
        `A problem's status must be an HTTP status, not ${String(status)}.`,
      )
    }
    super(detail ?? title, options)
    this.status = status
    this.title = title
    this.type = type
    this.detail = detail
    this.instance = instance
    this.extensions = extensions
    this.headers = options.headers
    for (const [name, value] of Object.entries(extensions)) if (!(name in this)) this[name] = value
  }

  /** The status, under the name that Fastify and its plugins read. */
  get statusCode(): number {
    return this.status
  }

  toJSON(): ProblemDetails {
    const { type, title, status, detail, instance } = this
    return {
      type,
      title,
      status,
      ...(detail !== undefined && { detail }),
      ...(instance !== undefined && { instance }),
      ...this.extensions,
    }
  }
}

const anyMember = [
  { type: 'string' },
  { type: 'array', xml: { wrapped: true }, items: { $ref: '#/definitions/entry' } },
  { type: 'object', additionalProperties: { $ref: '#/definitions/member' } },
  {},
]

/** A problem's XML form, in which the entries of every list are `<i>` (RFC 9457, appendix B). */
export const problemSchema = {
  type: 'object',
  xml: { name: 'problem', namespace: 'urn:ietf:rfc:7807' },
  properties: {
    type: { type: 'string' },
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string' },
    instance: { type: 'string' },
  },
  additionalProperties: { $ref: '#/definitions/member' },
  definitions: { member: { anyOf: anyMember }, entry: { xml: { name: 'i' }, anyOf: anyMember } },
}
