import { STATUS_CODES } from 'node:http'
import { Problem, type FieldError, type ProblemDetails } from '@fastify-conneg/model'
import { validatorFieldErrors } from '@fastify-conneg/model/internal/basics'
import { isObject } from '@fastify-conneg/model/internal/schema'

/** An error with the properties that Fastify, its plugins and `http-errors` may add. */
export interface HttpError extends Error {
  status?: unknown
  statusCode?: unknown
  code?: unknown
  headers?: unknown
  expose?: unknown
  extensions?: unknown
  validation?: unknown
  validationContext?: unknown
  /** Zod's name for `validation`. */
  issues?: unknown
}

/** Returns the error's own status, or else the reply's status if that is an error status, or else 500. */
export function statusOf(error: HttpError, replyStatus: number): number {
  const status = [error.statusCode, error.status, replyStatus]
    .map(Number)
    .find((each) => Number.isInteger(each) && each >= 400 && each <= 599)
  return status ?? 500
}

/** Builds the members of the problem for an error. */
export function describeError(
  error: HttpError,
  status: number,
  expose: boolean,
  maxErrors: number,
): ProblemDetails {
  if (error instanceof Problem) {
    const title = error.title === STATUS_CODES[error.status] ? titleOf(status) : error.title
    return { ...error.toJSON(), title, status }
  }
  const problem: ProblemDetails = { type: 'about:blank', title: titleOf(status), status }
  const code = typeof error.code === 'string' ? error.code : undefined
  const fromFastify = code?.startsWith('FST_') === true
  if (!expose && (status >= 500 || error.expose === false))
    return fromFastify ? { ...problem, code } : problem

  if (error.message) problem.detail = error.message
  if (code !== undefined) problem.code = code
  if (fromFastify && isObject(error.extensions)) Object.assign(problem, error.extensions)
  const errors = validatorFieldErrors(error, maxErrors)
  if (errors) Object.assign(problem, { errors }, firstCellSummary(error, errors))
  if (expose && status >= 500 && error.stack) problem.stack = error.stack
  return problem
}

export function titleOf(status: number): string {
  return STATUS_CODES[status] ?? 'Error'
}

/**
 * For a table, the problem describes only the first invalid cell. Fastify's own message would list all of them by their
 * JSON pointers.
 */
function firstCellSummary(error: HttpError, errors: readonly FieldError[]): ProblemDetails {
  if (!errors.some(({ row }) => row !== undefined)) return {}
  const { pointer, detail, sheet, row, column } = errors[0]!
  const first = row === undefined ? `body${pointer.slice(1)} ${detail}` : detail
  return {
    ...(!hasCustomMessage(error) && { detail: first }),
    ...(sheet !== undefined && { sheet }),
    ...(row !== undefined && { row }),
    ...(column !== undefined && { column }),
  }
}

/** Whether the message comes from a custom `schemaErrorFormatter`. */
function hasCustomMessage({ validation, validationContext, message, issues }: HttpError): boolean {
  if (!Array.isArray(validation) || issues !== undefined || message === 'validation failed') return false
  const [{ instancePath = '' } = {}] = validation as { instancePath?: string }[]
  return !message.startsWith(`${String(validationContext)}${instancePath} `)
}
