import type { Shape } from '@fastify-conneg/model'
import { createOffer, type Format, type Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { acceptsOnlyStrings, variantsOf } from '@fastify-conneg/model/internal/schema'
import { takesBody } from '../plan/consumes.js'
import { declaredProduces } from '../plan/declarations.js'
import { jsonOffer } from '../plan/formats.js'
import type { ResponseSchema } from '../plan/response-schemas.js'
import type { RoutePlan } from '../plan/route-plan.js'
import { isProblem } from './problems.js'

/** The formats in which a client can send a body that the route takes. */
export function readFormats(plan: RoutePlan, method: string): Format[] {
  const { consumes, requestSchemas } = plan
  if (!takesBody(method)) return []
  if (consumes.declared) return [...consumes.formats]
  // Plain text is read by default, but it is a string, which most schemas refuse.
  return consumes.formats.filter((format) => {
    const shape = requestSchemas.for(format)?.modelled.model.shape
    const takesScalar = shape && variantsOf(shape).some(({ kind }) => kind === 'scalar' || kind === 'any')
    return shape && (format.parsed.essence !== 'text/plain' || takesScalar)
  })
}

/** The route's schema for a key of the document's `responses`. */
export function responseSchemaFor(plan: RoutePlan, status: string, offer: Offer): ResponseSchema | undefined {
  const responseSchemas = new Map(plan.responseSchemas.forOffer(offer))
  // Swagger 2 has no ranges, so 200 stands for 2xx there.
  return responseSchemas.get(status.toLowerCase()) ?? responseSchemas.get(status.replace(/00$/, 'xx'))
}

/** Returns the formats of the responses with a status: those for the handler's data, and those for a problem. */
export function writtenFormats(
  { plan, problemOffers }: { plan: RoutePlan; problemOffers: Offer[] },
  status: string,
): { data: readonly Offer[]; problems: Offer[] } {
  const responseSchema = responseSchemaFor(plan, status, jsonOffer)
  const shape = responseSchema?.modelled.model.shape
  const hasSuccess = plan.responseSchemas.all.some((each) => /^[23]/.test(each.status))
  const isError = /^[45]/.test(status) || (status === 'default' && hasSuccess)
  const problems = isError || status === 'default' ? problemOffers : []

  const isEmpty = shape?.kind === 'scalar' && shape.types.length === 0
  const isRedirect = status.startsWith('3') && shape?.kind === 'any'
  if (isEmpty || isRedirect || /^(?:1|20[45]|304)/.test(status)) return { data: [], problems }
  const finished = shape && finishedBodyType(plan, shape)
  if (finished) return { data: [createOffer({ ...finished, converter: undefined })], problems }
  if (!isError) return { data: plan.offers.listed, problems }
  if (problems.length > 0 && ((shape && isProblem(shape)) || responseSchema?.key?.includes('problem+')))
    return { data: [], problems }
  // A table, a feed or a page cannot hold an error body. Fastify's own errors are JSON.
  const errorCapable = plan.offers.listed.filter(({ converter }) => converter?.writesProblems)
  const needsJson = problems.length === 0 || errorCapable.length === 0
  return { data: needsJson ? [jsonOffer, ...errorCapable] : errorCapable, problems }
}

/**
 * Returns the media type of a body that the handler sends as a string or as bytes. Returns `undefined` if the route's
 * formats decide its `Content-Type`.
 */
function finishedBodyType(plan: RoutePlan, shape: Shape): Omit<Format, 'converter'> | undefined {
  if (!acceptsOnlyStrings(shape) || declaredProduces(plan.route)) return undefined
  const { format, contentEncoding, contentMediaType } = shape.keywords
  // A file in base64 is sent as text.
  const isEncoded = format === 'byte' || (contentEncoding ?? 'binary') !== 'binary'
  const named = typeof contentMediaType === 'string' && !isEncoded ? contentMediaType : ''
  const parsed = parseMediaType(named)
  if (parsed) return { mediaType: named, parsed }
  const isBinary = format === 'binary' || contentEncoding === 'binary'
  const hasRouteType = isBinary ? plan.finishedBodyTypes.writtenByApp.length > 0 : plan.declaresProduces
  const mediaType = isBinary ? 'application/octet-stream' : 'text/plain'
  return hasRouteType ? undefined : { mediaType, parsed: parseMediaType(mediaType)! }
}
