import type { FastifyRequest } from 'fastify'
import type { Exchange } from '../exchange.js'
import type { Input } from './inputs.js'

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

/** Validates a body whose media type `schema.body.content` does not list to the letter: Fastify would let it pass unchecked. */
export async function validateUnlisted(exchange: Exchange): Promise<void> {
  const { request, plan } = exchange
  const { mediaType } = plan.consumes.intake(request.headers['content-type'])
  const validators = request.getValidationFunction('body') as unknown as Record<string, Validator | undefined>
  if (mediaType && Object.hasOwn(validators, mediaType.essence)) return
  const validate = validators[inputOf(exchange)!.key!]!

  const outcome = validate(request.body ?? null)
  const result =
    outcome instanceof Promise
      ? await outcome.then(
          (value) => value !== false,
          (error: unknown) => ({ error }),
        )
      : outcome
  const failure = result === false ? validate.errors : (result as { error?: unknown } | undefined)?.error
  if (failure) return failValidation(request, failure as Error | Violation[])
  if (typeof result === 'object' && result !== null && 'value' in result) request.body = result.value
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

/** Takes the suite's own parameters out of the query, so that a strict schema neither refuses nor removes them. */
export function holdParameters(exchange: Exchange): void {
  const query = exchange.request.query as Record<string, unknown>
  for (const name of exchange.plan.reservedParameters) {
    if (!(name in query)) continue
    ;(exchange.heldParameters ??= {})[name] = query[name]
    delete query[name]
  }
}

export function releaseParameters(exchange: Exchange): void {
  if (exchange.heldParameters) Object.assign(exchange.request.query as object, exchange.heldParameters)
  exchange.heldParameters = undefined
}
