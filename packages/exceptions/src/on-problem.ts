import { varyOnReadHeaders, type ErrorContext, type Exchange } from '@fastify-conneg/core/internal'
import { Problem, type ProblemDetails } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  orElse,
  toMaybePromise,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { FastifyRequest } from 'fastify'
import { titleOf } from './describe.js'

/** Returns the members to send for a problem. Returning `undefined` keeps the members of `problem`. */
export type OnProblem = (
  problem: ProblemDetails & { type: string; title: string; status: number },
  request: FastifyRequest,
  error: Error,
) => ProblemDetails | void | Promise<ProblemDetails | void>

/** The requests for which an `onProblem` call has not finished. */
const pendingCalls = new WeakSet<Exchange>()

/**
 * Calls `onProblem`, and returns the resulting members with the original status. A member that it removed is kept with
 * the value `undefined`.
 */
export function applyOnProblem(
  onProblem: OnProblem,
  { exchange, reply }: ErrorContext,
  problem: ProblemDetails,
  error: Error,
): MaybePromise<ProblemDetails> {
  const { request } = exchange
  const status = problem.status!
  const removedMembers = Object.fromEntries(Object.keys(problem).map((name) => [name, undefined]))
  const copy = { ...problem } as Parameters<OnProblem>[0]
  // The fallback has no details, because the purpose of `onProblem` may be to hide them.
  const fallback = { ...removedMembers, type: 'about:blank', title: titleOf(status), status }
  // `handlerTimeout` has expired during the previous call. A second call would be too slow as well.
  if (pendingCalls.has(exchange)) return fallback
  pendingCalls.add(exchange)
  const call = () =>
    toMaybePromise(varyOnReadHeaders(request, exchange, () => onProblem(copy, request, error)))
  const amended = orElse<ProblemDetails>(
    () =>
      andThen(call(), (given) => ({
        ...removedMembers,
        ...membersOf(given === undefined ? copy : given),
        status,
      })),
    (failure) => {
      reply.log.error({ err: failure }, '"onProblem" failed, so the problem is sent without its details')
      return fallback
    },
  )
  return andThen(amended, (members) => (pendingCalls.delete(exchange), members))
}

function membersOf(given: unknown): ProblemDetails {
  if (given instanceof Problem) return given.toJSON()
  if (isObject(given) && !(given instanceof Error)) return given
  throw connegError('FST_CONNEG_BAD_OPTION', '"onProblem" must give an object of members, or undefined.')
}
