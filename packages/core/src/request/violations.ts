import { toError, valueAt } from '@fastify-conneg/model/internal'

export interface Violation {
  instancePath?: string
  message?: string
  [member: string]: unknown
}

export type Failure = Error | Violation[]

/** A validator gives its violations as a list, or inside an error as Ajv's asynchronous ones and Zod do. */
export function violationsOf(failure: Failure | undefined): Violation[] {
  const { errors, issues } = (failure ?? {}) as { errors?: unknown; issues?: unknown }
  return ([failure, issues, errors].find(Array.isArray) as Violation[] | undefined) ?? []
}

/** Adds to a validator's messages why the reader has left a text as it was. */
export function explain(
  violations: Violation[],
  body: unknown,
  doubts: ReadonlyMap<string, string>,
): Violation[] {
  const explained = new Set<unknown>()
  return violations.map((violation) => {
    const value = valueAt(body, violation.instancePath ?? '')
    const doubt = explained.has(value) ? undefined : doubts.get(value as string)
    explained.add(value)
    return doubt ? { ...violation, message: `${violation.message}. ${doubt}` } : violation
  })
}

/** The error that Fastify's step of validation makes of a failure by default. */
export function validationError(failure: Failure): Error {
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
