import { watchHeaders, type Exchange, type Incident } from '@fastify-conneg/core/internal'
import { Problem, type ProblemDetails } from '@fastify-conneg/model'
import { andThen, asLater, connegError, isObject, orElse, type Later } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import { titleOf } from './describe.js'

/** Gives the members with which a problem goes out. `undefined` keeps those of `problem`. */
export type OnProblem = (
  problem: ProblemDetails & { type: string; title: string; status: number },
  request: FastifyRequest,
  error: Error,
) => ProblemDetails | void | Promise<ProblemDetails | void>

const asking = new WeakSet<Exchange>()

/** The problem as `onProblem` wants it, under its own status. A member that was taken out stays as `undefined`. */
export function amend(
  onProblem: OnProblem,
  { exchange, reply }: Incident,
  problem: ProblemDetails,
  error: Error,
): Later<ProblemDetails> {
  const { request } = exchange
  const status = problem.status!
  const blanks = Object.fromEntries(Object.keys(problem).map((name) => [name, undefined]))
  const draft = { ...problem } as Parameters<OnProblem>[0]
  // It may be there to hide the details.
  const bare = { ...blanks, type: 'about:blank', title: titleOf(status), status }
  // A `handlerTimeout` has cut its last call short, and a second would outlast that too.
  if (asking.has(exchange)) return bare
  asking.add(exchange)
  const ask = () => asLater(watchHeaders(request, exchange, () => onProblem(draft, request, error)))
  const amended = orElse<ProblemDetails>(
    () =>
      andThen(ask(), (given) => ({ ...blanks, ...membersOf(given === undefined ? draft : given), status })),
    (failure) => {
      reply.log.error({ err: failure }, '"onProblem" failed, so the problem is sent without its details')
      return bare
    },
  )
  return andThen(amended, (members) => (asking.delete(exchange), members))
}

function membersOf(given: unknown): ProblemDetails {
  if (given instanceof Problem) return given.toJSON()
  if (isObject(given) && !(given instanceof Error)) return given
  throw connegError('FST_CONNEG_BAD_OPTION', '"onProblem" must give an object of members, or undefined.')
}
