import { codeAndParamsOf, toError } from '@fastify-conneg/model/internal/basics'
import { toPointer, valueAt } from '@fastify-conneg/model/internal/data'

export interface Violation {
  instancePath?: string
  message?: string
  [member: string]: unknown
}

export type ValidationFailure = Error | Violation[]

/**
 * Returns the violations of a failure. A validator reports them as a list, or inside an error as Zod and asynchronous
 * Ajv validators do.
 */
export function violationsOf(failure: ValidationFailure | undefined): Violation[] {
  const { errors, issues } = (failure ?? {}) as { errors?: unknown; issues?: unknown }
  return ([failure, issues, errors].find(Array.isArray) as Violation[] | undefined) ?? []
}

/** Returns the `first` violations, plus one of the `others` for each value that has no violation yet. */
export function mergeViolations(
  first: Violation[],
  others: readonly Violation[],
  limit: number,
): Violation[] {
  const placeOf = (violation: Violation) => {
    const { missingProperty, additionalProperty } = codeAndParamsOf(violation).params
    const named = missingProperty ?? additionalProperty
    return `${violation.instancePath}${typeof named === 'string' ? toPointer([named]) : ''}`
  }
  const places = new Set(first.map(placeOf))
  const further = others.filter(
    (each) => each.keyword !== 'if' && places.size < places.add(placeOf(each)).size,
  )
  return [...first, ...further].slice(0, Math.max(limit, first.length))
}

/** Extends a validator's messages with the reason why the reader did not convert a string. */
export function explainAmbiguities(
  violations: Violation[],
  body: unknown,
  ambiguities: ReadonlyMap<string, string>,
): Violation[] {
  const explained = new Set<unknown>()
  return violations.map((violation) => {
    const value = valueAt(body, violation.instancePath ?? '')
    const explanation = explained.has(value) ? undefined : ambiguities.get(value as string)
    explained.add(value)
    return explanation ? { ...violation, message: `${violation.message}. ${explanation}` } : violation
  })
}

/** Creates the same error for a failure as Fastify's validation step does by default. */
export function validationError(failure: ValidationFailure): Error {
  const describe = ({ instancePath = '', message }: Violation) => `body${instancePath} ${message}`
  const error: Error & { statusCode?: number; code?: string; validationContext?: string } = Array.isArray(
    failure,
  )
    ? Object.assign(new Error(failure.map(describe).join(', ')), { validation: failure })
    : toError(failure)
  error.statusCode ??= 400
  error.code ??= 'FST_ERR_VALIDATION'
  error.validationContext ??= 'body'
  return error
}
