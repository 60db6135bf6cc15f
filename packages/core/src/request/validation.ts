import type { FastifyRequest } from 'fastify'
import type { Input } from '../plan/inputs.js'
import type { Exchange } from './exchange.js'
import { hasBody } from './refusals.js'

type Validator = ((body: unknown) => unknown) & { errors?: unknown }
interface Violation {
  instancePath?: string
  message?: string
  [member: string]: unknown
}

/** The schema that applies to a request's body. */
export function inputOf({ plan, request }: Exchange): Input | undefined {
  const { mediaType, converter } = plan.consumes.intake(request.headers['content-type'])
  return mediaType ? plan.inputs.for({ parsed: mediaType, converter }) : plan.inputs.all[0]
}

/** Runs the route's validator on a body, as Fastify would. */
export async function runValidator(
  exchange: Exchange,
  body: unknown,
): Promise<{ value: unknown; failure?: Error | Violation[] }> {
  const compiled = exchange.request.getValidationFunction('body') as unknown as Validator &
    Record<string, Validator>
  const { key } = inputOf(exchange)!
  const validate = key === undefined ? compiled : compiled[key]!
  const outcome = validate(body ?? null)
  // Ajv keeps only its latest errors, so they are taken before anything is awaited.
  if (outcome === false) return { value: body, failure: validate.errors as Violation[] }
  const result =
    outcome instanceof Promise
      ? await outcome.then(
          (value) => (value === false ? { error: validate.errors } : {}),
          (error: unknown) => ({ error }),
        )
      : outcome
  const { value = body, error } = (typeof result === 'object' ? (result ?? {}) : {}) as {
    value?: unknown
    error?: Error
  }
  return { value, failure: error }
}

/** Validates `body`, and makes it the request's. */
export async function validateAs(exchange: Exchange, body: unknown): Promise<void> {
  const { value, failure } = await runValidator(exchange, body)
  if (failure) failValidation(exchange.request, failure)
  else exchange.request.body = value
}

/** Whether `schema.body.content` lacks the very media type of the body, which Fastify would then let pass unchecked. */
export function isUnlisted({ request, plan }: Exchange): boolean {
  if (plan.inputs.all[0]?.key === undefined || !(hasBody(request) || 'content-type' in request.headers))
    return false
  const essence = plan.consumes.intake(request.headers['content-type']).mediaType?.essence
  return !plan.inputs.all.some(({ key }) => key === essence)
}

/** Refuses a body in the way that Fastify's own validation does. */
export function failValidation(request: FastifyRequest, failure: Error | Violation[]): void {
  const describe = ({ instancePath = '', message }: Violation) => `body${instancePath} ${message}`
  const error =
    failure instanceof Error
      ? failure
      : Object.assign(new Error(failure.map(describe).join(', ')), { validation: failure })
  Object.assign(error, { statusCode: 400, code: 'FST_ERR_VALIDATION', validationContext: 'body' })
  if (!request.routeOptions.attachValidation) throw error
  request.validationError ??= error as NonNullable<FastifyRequest['validationError']>
}
