import {
  applyContentType,
  applyPageContentType,
  jsonOffer,
  type ErrorContext,
  type ResponseFilter,
} from '@fastify-conneg/core/internal'
import { Problem, type Body, type ProblemDetails, type Shape } from '@fastify-conneg/model'
import { andThen, orElse, problemSchema, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { whenLoaded } from '@fastify-conneg/model/internal/converters'
import { parseJson, stringifyJson } from '@fastify-conneg/model/internal/data'
import { declaredNames, shapeOfSchema, variantsOf } from '@fastify-conneg/model/internal/schema'
import type { FastifyReply } from 'fastify'
import { titleOf, type HttpError } from './describe.js'
import { chooseProblemOffer, pageOffer } from './offers.js'

let problemShape: Shape | undefined

/**
 * Writes a problem in the client's format or as a page, and sets `Content-Type`. It never fails: the fallback is a
 * minimal problem in JSON.
 */
export function writeProblem(
  errorContext: ErrorContext,
  problem: ProblemDetails,
  error: HttpError,
): MaybePromise<Body> {
  const { reply } = errorContext
  reply.removeHeader('content-length').removeHeader('content-disposition')
  return orElse(
    () =>
      andThen(
        renderPage(errorContext, problem, error),
        (body) => body ?? writeAsData(errorContext, problem, error),
      ),
    (failure) => {
      reply.log.error({ err: failure }, 'a problem could not be written')
      reply.type('application/problem+json; charset=utf-8')
      return JSON.stringify(new Problem({ status: problem.status! }))
    },
  )
}

function renderPage(
  errorContext: ErrorContext,
  problem: ProblemDetails,
  error: HttpError,
): MaybePromise<Body | undefined> {
  const { exchange, reply, views } = errorContext
  if (!views?.appliesTo(exchange.plan.route) || chooseProblemOffer(exchange, true) !== pageOffer)
    return undefined
  const { type, title, status } = problem
  const render = () => {
    const shown = membersFor(errorContext.filterFor(pageOffer), reply, problem, error)
    return views.errorPage(exchange, reply, { type, title, status, ...(shown as object) })
  }
  return orElse(
    () =>
      andThen(render(), (done) =>
        done === undefined ? undefined : applyPageContentType(reply, done, pageOffer),
      ),
    (failure) => void reply.log.error({ err: failure }, 'the error page could not be rendered'),
  )
}

function writeAsData(
  errorContext: ErrorContext,
  problem: ProblemDetails,
  error: HttpError,
): MaybePromise<Body> {
  const { exchange, reply } = errorContext
  const offer = chooseProblemOffer(exchange, false)
  const converter = offer.converter ?? jsonOffer.converter!
  const filter = errorContext.filterFor(offer)
  const data = membersFor(filter, reply, problem, error)
  problemShape ??= shapeOfSchema(problemSchema, 'output')
  const context = { ...filter.context(), schema: problemSchema, shape: problemShape }
  return andThen(
    whenLoaded(converter, () => converter.write!(data, context)),
    (body) => applyContentType(reply, body, offer),
  )
}

/**
 * Returns the problem as plain data. If its status has a response schema, that schema selects from the problem's
 * members and from those of Fastify's error body.
 */
function membersFor(
  filter: ResponseFilter,
  reply: FastifyReply,
  problem: ProblemDetails,
  error: HttpError,
): unknown {
  if (filter.shape.kind === 'any') return toPlainData(filter.applySerializers(problem))
  const { status = 500, title, detail } = problem
  const members: Record<string, unknown> = {
    statusCode: status,
    error: titleOf(status),
    message: detail ?? title,
    ...problem,
  }
  if (status < 500) {
    // Fastify lets a schema name any other property of the error.
    for (const name of declaredNames(variantsOf(filter.shape)))
      if (name !== 'stack' && !Object.hasOwn(problem, name))
        members[name] ??= (error as unknown as Record<string, unknown>)[name]
  }
  try {
    return filter.hide(parseJson(filter.serializeWithSchema(filter.applySerializers(members))))
  } catch (failure) {
    reply.log.warn(
      { err: failure },
      `the response schema for ${status} does not fit the problem, so only the standard members are sent`,
    )
    return toPlainData({ type: problem.type, title, status, detail })
  }
}

function toPlainData(value: unknown): unknown {
  return parseJson(stringifyJson(value))
}
