import type { Core } from '@fastify-conneg/core/internal'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FormatName } from '@fastify-conneg/model/internal/converters'
import type { FastifyReply, FastifyRequest } from 'fastify'

export type ErrorClass<E extends Error = Error> = abstract new (...args: never[]) => E

/**
 * Defines the response for the errors that it catches.
 *
 * @example
 * app.addExceptionHandler({ type: NoSuchFilm, status: 404 })
 * app.addExceptionHandler({ code: 'ECONNREFUSED', handle: () => new Problem({ status: 503 }) })
 */
export interface ExceptionHandler<E extends Error = Error> {
  /** Catches this class and its subclasses. With neither `type` nor `code`, the handler catches any error. */
  type?: ErrorClass<E>
  /** Catches errors with this `code`. */
  code?: string
  /** The response's status. A handler with a `status` does not need `handle`. */
  status?: number
  /** The formats in which `handle` responds. It is called only for clients that accept one of them. */
  produces?: readonly FormatName[]
  /** Returns a `Problem`, data or a `view()`. Returning `undefined` passes the error to the next handler. */
  handle?(error: E, request: FastifyRequest, reply: FastifyReply): unknown
}

export function checkHandlers(core: Core, handlers: unknown, where: string): ExceptionHandler[] {
  const refuse = (advice: string) => connegError('FST_CONNEG_BAD_OPTION', `${where}: ${advice}.`)
  if (!Array.isArray(handlers)) throw refuse('exception handlers must be given as a list')
  for (const handler of handlers as (Record<string, unknown> | undefined)[]) {
    const { type, code, status, produces, handle } = handler ?? {}
    if (status === undefined && handle === undefined)
      throw refuse('an exception handler needs "status" or "handle"')
    if (handle !== undefined && typeof handle !== 'function') throw refuse('"handle" must be a function')
    if (type !== undefined && !(typeof type === 'function' && type.prototype))
      throw refuse('"type" must be a class')
    if (code !== undefined && typeof code !== 'string') throw refuse('"code" must be a string')
    if (produces !== undefined && !Array.isArray(produces)) throw refuse('"produces" must be a list')
    if (
      status !== undefined &&
      !(Number.isInteger(status) && Number(status) >= 200 && Number(status) <= 599)
    ) {
      throw refuse('"status" must be an HTTP status from 200 to 599')
    }
    core.warnOfUnknown(handler!, where, ['type', 'code', 'status', 'produces', 'handle'])
  }
  return handlers as ExceptionHandler[]
}

/** Returns a warning for each handler that catches exactly the same errors as an earlier one in the list. */
export function shadowingWarnings(handlers: readonly ExceptionHandler[]): string[] {
  const shadows = (earlier: ExceptionHandler, { type, code, produces }: ExceptionHandler) =>
    earlier.type === type && earlier.code === code && String(earlier.produces) === String(produces)
  return handlers
    .filter((handler, index) => handlers.slice(0, index).some((earlier) => shadows(earlier, handler)))
    .map(
      ({ type, code }) =>
        `Two exception handlers in one place catch ${code ?? type?.name ?? 'every error'}. The second is asked only if the first passes the error on.`,
    )
}

/** Handlers that match an error equally well, with the error or cause that they catch. */
export interface Match {
  handlers: ExceptionHandler[]
  error: Error
}

/**
 * Returns the matches within one scope, best first. The error is matched by code and then by class, and then each of
 * its causes is. Catch-all handlers come last.
 */
export function findMatches(handlers: readonly ExceptionHandler[], thrown: Error): Match[] {
  const remaining = new Set(handlers)
  const matches: Match[] = []
  const take = (error: Error, catches: (handler: ExceptionHandler) => boolean) => {
    const group = [...remaining].filter(catches)
    for (const handler of group) remaining.delete(handler)
    if (group.length > 0) matches.push({ handlers: group, error })
  }
  for (const error of withCauses(thrown)) {
    take(
      error,
      ({ code, type }) =>
        code !== undefined && code === (error as { code?: unknown }).code && (!type || error instanceof type),
    )
    for (
      let prototype: unknown = error;
      (prototype = Object.getPrototypeOf(prototype)) && prototype !== Error.prototype;
    ) {
      take(error, ({ code, type }) => code === undefined && type?.prototype === prototype)
    }
    // `instanceof` can be true for an error that does not inherit from the class, as with Fastify's own error classes.
    take(
      error,
      ({ code, type }) => code === undefined && type !== undefined && type !== Error && error instanceof type,
    )
  }
  take(thrown, ({ code, type = Error }) => code === undefined && type === Error)
  return matches
}

function withCauses(error: Error): Set<Error> {
  const chain = new Set([error])
  for (const { cause } of chain) if (typeof cause === 'object' && cause !== null) chain.add(cause as Error)
  return chain
}
