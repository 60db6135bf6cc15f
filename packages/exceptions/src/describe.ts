import { STATUS_CODES } from 'node:http'
import { Problem, type ProblemDetails } from '@fastify-conneg/model'
import { fragmentOf, isObject, keysIn, weightOf, type BadCell } from '@fastify-conneg/model/internal'

/** What Fastify, its plugins and `http-errors` put on an error. */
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

/** The error's own status, else an error status that the reply has been given, else 500. */
export function statusOf(error: HttpError, replyStatus: number): number {
  const status = [error.statusCode, error.status, replyStatus]
    .map(Number)
    .find((each) => Number.isInteger(each) && each >= 400 && each <= 599)
  return status ?? 500
}

/** The members of the problem for an error. */
export function describe(
  error: HttpError,
  status: number,
  expose: boolean,
  mostErrors: number,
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
  const listed = error.validation ?? (error.validationContext ? error.issues : undefined)
  if (Array.isArray(listed)) {
    const violations = firstViolations(listed, mostErrors)
    problem.errors = violations.map((each) => describeViolation(each, error.validationContext))
    const cell = violations[0]?.cell
    if (cell)
      Object.assign(problem, { detail: cell.detail, row: cell.row }, cell.column && { column: cell.column })
    else if (violations.some((each) => each.cell)) problem.detail = firstOf(violations[0]!)
  }
  if (expose && status >= 500 && error.stack) problem.stack = error.stack
  return problem
}

export function titleOf(status: number): string {
  return STATUS_CODES[status] ?? 'Error'
}

interface Violation {
  instancePath?: string
  path?: readonly PropertyKey[]
  message?: string
  /** Where the value stands in a table. */
  cell?: BadCell
  params?: { missingProperty?: string; additionalProperty?: string }
}

/** An app's own validator may list anything, such as texts, or Yup's errors with a text for their `path`. */
function asViolation(listed: unknown): Violation {
  if (!isObject(listed)) return typeof listed === 'string' ? { message: listed } : {}
  const { instancePath, path, message } = listed as Violation
  return {
    ...listed,
    instancePath: typeof instancePath === 'string' ? instancePath : '',
    path: [path ?? []].flat(),
    message: message ?? 'is invalid',
  }
}

/** A validator that goes on after a violation can list one for each value of a body, and each repeats the keys that lead to it. */
function firstViolations(listed: readonly unknown[], most: number): Violation[] {
  const violations: Violation[] = []
  for (let weight = 0; weight < most && violations.length < listed.length;) {
    const violation = asViolation(listed[violations.length])
    violations.push(violation)
    weight += weightOf([{ keys: [violation.instancePath ?? '', ...(violation.path ?? []).map(String)] }])
  }
  return violations
}

function firstOf({ instancePath = '', message = 'is invalid' }: Violation): string {
  return `body${instancePath} ${message}`
}

/** fastify-type-provider-zod marks its violations so, and calls the root "/", which to Ajv is the empty key. */
const FROM_ZOD = Symbol.for('ZodFastifySchemaValidationError')

function describeViolation(violation: Violation, part: unknown) {
  const { instancePath = '', path = [], message = 'is invalid', params, cell } = violation
  const isRoot = instancePath === '' || (instancePath === '/' && FROM_ZOD in violation)
  const named = params?.missingProperty ?? params?.additionalProperty
  const keys = isRoot ? path : keysIn(instancePath)
  return {
    pointer: fragmentOf(named === undefined ? keys : [...keys, named]),
    detail: message,
    ...cell,
    ...(typeof part === 'string' && part !== 'body' && { in: part }),
  }
}
