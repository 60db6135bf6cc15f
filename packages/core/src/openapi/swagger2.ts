import type { Format } from '@fastify-conneg/model/internal/converters'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import { jsonOffer } from '../plan/formats.js'
import type { Operation } from './document.js'
import { readFormats, responseSchemaFor, writtenFormats } from './formats.js'
import { correctMedia, type OperationContext } from './operation.js'
import { undescribedErrors } from './problems.js'
import { visibleShape } from './projector.js'

/**
 * Describes an operation within the limits of Swagger 2: one schema for each body, and one list of media types for
 * each direction.
 */
export function describeSwagger2Operation(operation: Operation, context: OperationContext): void {
  const { plan, method, problem } = context
  const { responses } = operation
  describeRequest(operation, context)
  const written = Object.keys(responses).flatMap((status) => writtenFormats(context, status).data)
  for (const [status, response] of Object.entries(responses)) {
    const responseSchema = responseSchemaFor(plan, status, jsonOffer)
    if (responseSchema) responses[status] = correctMedia(response, responseSchema.modelled, context)
  }

  const problems = context.problemOffers
  operation.produces = mediaTypesOf([...written, ...problems])
  if (problems.length === 0) return
  for (const [status, description] of undescribedErrors(plan, method, Object.keys(responses)))
    responses[status] = { description, schema: problem() }
}

function describeRequest(operation: Operation, context: OperationContext): void {
  const { plan, method } = context
  const formats = readFormats(plan, method)
  const { parameters } = operation
  // Form fields are parameters in Swagger 2, and they are valid only with form media types.
  if (formats.length > 0 && !parameters?.some((parameter) => parameter.in === 'formData'))
    operation.consumes = mediaTypesOf(formats)
  const modelled = plan.requestSchemas.for(jsonOffer)?.modelled
  if (!modelled || !parameters) return
  const variants = variantsOf(visibleShape(modelled, plan))
  const hides = (name: string) =>
    variants.some((variant) => variant.kind === 'object' && variant.hidden.has(name))
  operation.parameters = parameters
    .filter((parameter) => parameter.in !== 'formData' || !hides(parameter.name))
    .map((parameter) => (parameter.in === 'body' ? correctMedia(parameter, modelled, context) : parameter))
}

function mediaTypesOf(formats: readonly Format[]): string[] {
  return [...new Set(formats.map(({ mediaType }) => mediaType))]
}
