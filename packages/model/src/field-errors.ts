import { parsePointer, toPointerFragment } from './data/pointers.js'
import type { ConnegError } from './errors.js'
import { Problem } from './problem.js'
import { errorWeightOf, type BadCell } from './reading/table-trace.js'
import { isObject } from './schema/navigate.js'

/** One entry of a problem's `errors`: a value of the request, and what is wrong with it. */
export interface FieldError {
  /** The JSON pointer to the value, such as `#/1/price`. */
  pointer: string
  detail: string
  /**
   * The validator's keyword, such as `minimum`, or one of the suite's codes. An entry that a handler created may have
   * none.
   */
  code?: string
  /** The values that a message for `code` needs, such as `{ limit: 0 }`. */
  params?: Record<string, unknown>
  /** The name of a workbook's sheet. */
  sheet?: string
  /** The row and column of a table's cell, counted from 1. */
  row?: number
  column?: number
  /** The text of that cell. */
  value?: string
  /** The part of the request that has the value, such as `querystring`. It is absent for the body. */
  in?: string
}

interface Violation {
  instancePath?: string
  path?: readonly PropertyKey[]
  message?: string
  keyword?: unknown
  /** Zod's name for `keyword`. */
  code?: unknown
  params?: unknown
  /** The value's cell, if the body is a table. */
  cell?: BadCell
}

interface ValidationError extends Partial<Pick<ConnegError, 'message' | 'extensions' | 'reason'>> {
  code?: unknown
  validation?: unknown
  validationContext?: unknown
  /** Zod's name for `validation`. */
  issues?: unknown
}

/** The maximum number of entries for a validator's error. */
const MAX_LISTED_ERRORS = 10_000
const BODY_ERROR_CODE =
  /^FST_ERR_CTP_|^FST_CONNEG_(?:UNSUPPORTED_CHARSET|INVALID_ENCODING|MALFORMED_BODY|INVALID_VALUE|AMBIGUOUS_VALUE|XSD_VIOLATION|FORBIDDEN_KEY|LIMIT_EXCEEDED)$/

/**
 * Returns the `errors` list of the problem for an invalid request. A body that cannot be read at all has one entry.
 * For any other kind of error, the list is empty.
 *
 * @example
 * const messages = fieldErrors(error).map(({ row, detail }) => `Row ${row}: ${detail}`)
 */
export function fieldErrors(error: unknown): FieldError[] {
  if (!isObject(error)) return []
  const { code, message = '', extensions = {}, reason } = error as ValidationError
  const isBodyError = typeof code === 'string' && BODY_ERROR_CODE.test(code)
  if (Array.isArray(extensions?.errors) && (isBodyError || error instanceof Problem))
    return extensions.errors.filter(isObject) as unknown as FieldError[]
  if (!isBodyError) return validatorFieldErrors(error, MAX_LISTED_ERRORS) ?? []
  const { pointer = '#', detail = message, sheet, row, column, line } = extensions
  const place = row === undefined ? {} : { sheet, row, column }
  const params = line === undefined ? {} : { line, column }
  const members = Object.entries({ pointer, detail, ...place, code, params, ...reason })
  return [Object.fromEntries(members.filter(([, value]) => value !== undefined)) as unknown as FieldError]
}

/**
 * Returns the first violations of a validation error, or the single entry for an error with one of the suite's codes.
 * Each entry repeats the keys of its path, so an entry with long keys counts as several towards the limit.
 */
export function validatorFieldErrors(error: object, maxErrors: number): FieldError[] | undefined {
  const { validation, validationContext, issues } = error as ValidationError
  const listed = validation ?? (validationContext ? issues : undefined)
  if (!Array.isArray(listed)) {
    const { code, reason, extensions } = error as ValidationError
    const isUnlisted = reason && !extensions?.errors && typeof code === 'string' && BODY_ERROR_CODE.test(code)
    return isUnlisted ? fieldErrors(error) : undefined
  }
  const errors: FieldError[] = []
  for (let weight = 0; weight < maxErrors && errors.length < listed.length;) {
    const violation = toViolation(listed[errors.length])
    errors.push(toFieldError(violation, validationContext))
    weight += errorWeightOf([{ keys: [violation.instancePath ?? '', ...(violation.path ?? []).map(String)] }])
  }
  return errors
}

/** A custom validator may list anything, such as strings, or Yup's errors whose `path` is a string. */
function toViolation(listed: unknown): Violation {
  if (!isObject(listed)) return typeof listed === 'string' ? { message: listed } : {}
  const { instancePath, path, message } = listed as Violation
  return {
    ...listed,
    instancePath: typeof instancePath === 'string' ? instancePath : '',
    path: [path ?? []].flat(),
    message: message ?? 'is invalid',
  }
}

/**
 * fastify-type-provider-zod marks its violations with this symbol. It uses "/" for the root, while in Ajv "/" means
 * the empty key.
 */
const FROM_ZOD = Symbol.for('ZodFastifySchemaValidationError')

function toFieldError(violation: Violation, part: unknown): FieldError {
  const { instancePath = '', path = [], message = 'is invalid', cell } = violation
  const isRoot = instancePath === '' || (instancePath === '/' && FROM_ZOD in violation)
  const reason = codeAndParamsOf(violation)
  const named = reason.params.missingProperty ?? reason.params.additionalProperty
  const keys = isRoot ? path : parsePointer(instancePath)
  const hasCustomMessage = cell !== undefined && (sourceMessages.get(cell) ?? message) !== message
  return {
    pointer: toPointerFragment(typeof named === 'string' ? [...keys, named] : keys),
    detail: message,
    ...cell,
    ...(hasCustomMessage && { detail: message }),
    ...reason,
    ...(typeof part === 'string' && part !== 'body' && { in: part }),
  }
}

const sourceMessages = new WeakMap<BadCell, string>()

/**
 * Remembers the validator's message on which a cell's `detail` is based. If the app later replaces that message, the
 * app's message becomes the detail.
 */
export function withSourceMessage(cell: BadCell, message: string | undefined): BadCell {
  sourceMessages.set(cell, message ?? 'is invalid')
  return cell
}

const NON_PARAM_KEYS = ['code', 'path', 'instancePath', 'message', 'input', 'cell']

/**
 * Returns a violation's keyword and parameters. If ajv-errors has replaced the message, they come from the original
 * violation, which it wraps.
 */
export function codeAndParamsOf(violation: object): Required<Pick<FieldError, 'code' | 'params'>> {
  const { keyword, code, params } = violation as Violation
  const [wrapped] = keyword === 'errorMessage' && isObject(params) ? [params.errors].flat() : []
  if (isObject(wrapped)) return codeAndParamsOf(wrapped)
  if (typeof keyword === 'string') return { code: keyword, params: scalarMembers(params, ['input']) }
  return typeof code === 'string'
    ? { code, params: scalarMembers(violation, NON_PARAM_KEYS) }
    : { code: 'invalid', params: {} }
}

/** Keeps only scalars and lists of scalars. Any other value may be a part of the body or the schema, of any size. */
function scalarMembers(source: unknown, excluded: readonly string[]): Record<string, unknown> {
  const isScalar = (value: unknown) =>
    value === null || /^(?:string|number|boolean|bigint)$/.test(typeof value)
  const isPlain = ([name, value]: [string, unknown]) =>
    !excluded.includes(name) && (Array.isArray(value) ? value.every(isScalar) : isScalar(value))
  return isObject(source) ? Object.fromEntries(Object.entries(source).filter(isPlain)) : {}
}
