import type { Core } from '@fastify-conneg/core/internal'
import { connegError, suggestName } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply, FastifyRequest } from 'fastify'

/**
 * Functions that run before and after a route's handler.
 *
 * @example
 * app.addInterceptor({
 *   include: ['/admin/**'],
 *   before(request) {
 *     if (!request.headers.authorization) throw new Problem({ status: 401 })
 *   },
 * })
 */
export interface Interceptor<Request = FastifyRequest> {
  /** Shown by `printNegotiation()` and in the log. */
  name?: string
  /**
   * Patterns for the whole path. `*` matches one segment, and `**` any number of segments. The default is every path.
   */
  include?: readonly string[]
  exclude?: readonly string[]
  /** `GET` includes `HEAD`. The default is every method. */
  methods?: readonly string[]
  /** An interceptor with a lower number runs first. The default is 0. */
  order?: number
  /**
   * Runs before the body is read. To stop the request, it can reply, throw, or return an error, a `redirect()` or a
   * `view()`.
   */
  before?(request: Request, reply: FastifyReply): unknown
  /** Returns the value to write in place of the handler's result. Returning `undefined` keeps that result. */
  after?(value: unknown, request: Request, reply: FastifyReply): unknown
  /**
   * Runs once when the request has ended, with or without an error. It runs only if `before` let the request continue.
   */
  completed?(request: Request, reply: FastifyReply, error?: Error): unknown
}

const MEMBERS = ['name', 'include', 'exclude', 'methods', 'order', 'before', 'after', 'completed']

export function checkInterceptors(core: Core, interceptors: unknown, where: string): Interceptor[] {
  const refuse = (advice: string) => connegError('FST_CONNEG_BAD_OPTION', `${where}: ${advice}.`)
  const isList = (value: unknown, pattern: RegExp) =>
    value === undefined ||
    (Array.isArray(value) && value.every((item) => typeof item === 'string' && pattern.test(item)))
  if (!Array.isArray(interceptors)) throw refuse('interceptors must be given as a list')
  for (const interceptor of interceptors as (Record<string, unknown> | undefined)[]) {
    const { before, after, completed, include, exclude, methods, order } = interceptor ?? {}
    const steps = [before, after, completed].filter((step) => step !== undefined)
    if (steps.length === 0 || steps.some((step) => typeof step !== 'function')) {
      throw refuse('an interceptor is an object with a "before", "after" or "completed" function')
    }
    if (![include, exclude].every((patterns) => isList(patterns, /^(?:\/|\*\*)/)))
      throw refuse('"include" and "exclude" must be lists of patterns that start with "/" or "**"')
    if (!isList(methods, /^[A-Za-z-]+$/)) throw refuse('"methods" must be a list of HTTP methods')
    if (order !== undefined && !Number.isFinite(order)) throw refuse('"order" must be a number')
    // An interceptor may have its own properties, so only names that look like typos cause a warning.
    const likelyTypos = Object.entries(interceptor!).filter(([name]) => suggestName(name, MEMBERS))
    core.warnOfUnknown(Object.fromEntries(likelyTypos), where, MEMBERS)
  }
  return interceptors as Interceptor[]
}
