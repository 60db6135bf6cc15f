import { commit, Filter, jsonOffer, label, type Exchange } from '@fastify-conneg/core/internal'
import type { Body, ProblemDetails } from '@fastify-conneg/model'
import {
  parseJson,
  problemSchema,
  shapeOfSchema,
  stringifyJson,
  variantsOf,
  whenLoaded,
} from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { titleOf, type HttpError } from './describe.js'
import { chooseProblemOffer, page } from './offers.js'

const problemShape = shapeOfSchema(problemSchema, 'output')

/** Sends a problem in the client's format, or as a page. It never fails: at worst the problem is bare JSON. */
export async function sendProblem(
  exchange: Exchange,
  reply: FastifyReply,
  problem: ProblemDetails,
  error: HttpError,
): Promise<void> {
  const status = problem.status!
  reply.code(status).removeHeader('content-length').removeHeader('content-disposition')
  let body: Body
  try {
    body =
      (await renderPage(exchange, reply, problem, error)) ?? (await write(exchange, reply, problem, error))
  } catch (failure) {
    reply.log.error({ err: failure }, 'a problem could not be written')
    reply.type('application/problem+json; charset=utf-8')
    body = JSON.stringify({ type: 'about:blank', title: titleOf(status), status })
  }

  if (!reply.sent) commit(exchange, reply, body)
}

async function renderPage(
  exchange: Exchange,
  reply: FastifyReply,
  problem: ProblemDetails,
  error: HttpError,
): Promise<Body | undefined> {
  const views = exchange.plan.core.extensions.find((extension) => extension.errorPage)
  if (!views || chooseProblemOffer(exchange, true) !== page) return undefined
  try {
    const { type, title, status } = problem
    const shown = membersFor(new Filter(exchange, reply, page), reply, problem, error)
    const body = await views.errorPage!(exchange, reply, { type, title, status, ...(shown as object) })
    return body === undefined ? undefined : label(reply, body, page)
  } catch (failure) {
    reply.log.error({ err: failure }, 'the error page could not be rendered')
    return undefined
  }
}

async function write(
  exchange: Exchange,
  reply: FastifyReply,
  problem: ProblemDetails,
  error: HttpError,
): Promise<Body> {
  const offer = chooseProblemOffer(exchange, false)
  const converter = offer.converter ?? jsonOffer.converter!
  const filter = new Filter(exchange, reply, offer)
  const data = membersFor(filter, reply, problem, error)
  const context = { ...filter.context(), schema: problemSchema, shape: problemShape }
  return label(reply, await whenLoaded(converter, () => converter.write!(data, context)), offer)
}

/** The problem as plain data. A response schema for its status picks from its members and from Fastify's. */
function membersFor(filter: Filter, reply: FastifyReply, problem: ProblemDetails, error: HttpError): unknown {
  if (!filter.output || filter.shape.kind === 'any') return toPlain(filter.substitute(problem))
  const { status = 500, title, detail } = problem
  const members: Record<string, unknown> = {
    statusCode: status,
    error: titleOf(status),
    message: detail ?? title,
    ...problem,
  }
  if (status < 500) {
    // Fastify lets a schema name any other property of the error.
    const declared = variantsOf(filter.shape).flatMap((shape) =>
      shape.kind === 'object' ? [...shape.properties.keys()] : [],
    )
    for (const name of declared)
      if (name !== 'stack') members[name] ??= (error as unknown as Record<string, unknown>)[name]
  }
  try {
    return filter.hide(parseJson(filter.output.serializer(reply)(filter.substitute(members))))
  } catch (failure) {
    reply.log.warn(
      { err: failure },
      `the response schema for ${status} does not fit the problem, so only the standard members are sent`,
    )
    return toPlain({ type: problem.type, title, status, detail })
  }
}

function toPlain(value: unknown): unknown {
  return parseJson(stringifyJson(value))
}
