import { variantsOf, type Format } from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import type { Operation } from './document.js'
import { outputFor, readFormats, writtenFormats } from './formats.js'
import { asSent, type Subject } from './operation.js'
import { undescribedErrors } from './problems.js'
import { visibleShape } from './projector.js'

/**
 * Describes an operation within the limits of Swagger 2: one schema for each body, and one list of media types for
 * each direction.
 */
export function describeSwagger2Operation(operation: Operation, subject: Subject): void {
  const { plan, method, problem } = subject
  const { responses } = operation
  describeRequest(operation, subject)
  const written = Object.keys(responses).flatMap((status) => writtenFormats(subject, status).data)
  for (const [status, response] of Object.entries(responses)) {
    const output = outputFor(plan, status, jsonOffer)
    if (output) responses[status] = asSent(response, output.modelled, subject)
  }

  const problems = subject.problemOffers
  operation.produces = mediaTypesOf([...written, ...problems])
  if (problems.length === 0) return
  for (const [status, description] of undescribedErrors(plan, method, Object.keys(responses)))
    responses[status] = { description, schema: problem() }
}

function describeRequest(operation: Operation, subject: Subject): void {
  const { plan, method } = subject
  const formats = readFormats(plan, method)
  const { parameters } = operation
  // Form fields are parameters in Swagger 2, and they are valid only with form media types.
  if (formats.length > 0 && !parameters?.some((parameter) => parameter.in === 'formData'))
    operation.consumes = mediaTypesOf(formats)
  const modelled = plan.inputs.for(jsonOffer)?.modelled
  if (!modelled || !parameters) return
  const variants = variantsOf(visibleShape(modelled, plan))
  const hides = (name: string) =>
    variants.some((variant) => variant.kind === 'object' && variant.hidden.has(name))
  operation.parameters = parameters
    .filter((parameter) => parameter.in !== 'formData' || !hides(parameter.name))
    .map((parameter) => (parameter.in === 'body' ? asSent(parameter, modelled, subject) : parameter))
}

function mediaTypesOf(formats: readonly Format[]): string[] {
  return [...new Set(formats.map(({ mediaType }) => mediaType))]
}
