import type { Shape } from '@fastify-conneg/model'
import {
  createOffer,
  isText,
  parseMediaType,
  variantsOf,
  type Format,
  type Offer,
} from '@fastify-conneg/model/internal'
import { takesBody } from '../plan/consumes.js'
import { declaredProduces } from '../plan/declarations.js'
import { jsonOffer } from '../plan/formats.js'
import type { Output } from '../plan/outputs.js'
import type { Plan } from '../plan/plan.js'
import { isProblem } from './problems.js'

/** The formats in which a client can send a body that the route takes. */
export function readFormats(plan: Plan, method: string): Format[] {
  const { consumes, inputs } = plan
  if (!takesBody(method)) return []
  if (consumes.declared) return [...consumes.formats]
  // Plain text is read by default, but it is a string, which most schemas refuse.
  return consumes.formats.filter((format) => {
    const shape = inputs.for(format)?.modelled.model.shape
    const takesScalar = shape && variantsOf(shape).some(({ kind }) => kind === 'scalar' || kind === 'any')
    return shape && (format.parsed.essence !== 'text/plain' || takesScalar)
  })
}

/** The route's schema for a key of the document's `responses`. */
export function outputFor(plan: Plan, status: string, offer: Offer): Output | undefined {
  const outputs = new Map(plan.outputs.forOffer(offer))
  // Swagger 2 has no ranges, so 200 stands for 2xx there.
  return outputs.get(status.toLowerCase()) ?? outputs.get(status.replace(/00$/, 'xx'))
}

/** Returns the formats of the responses with a status: those for the handler's data, and those for a problem. */
export function writtenFormats(
  { plan, problemOffers }: { plan: Plan; problemOffers: Offer[] },
  status: string,
): { data: readonly Offer[]; problems: Offer[] } {
  const output = outputFor(plan, status, jsonOffer)
  const shape = output?.modelled.model.shape
  const hasSuccess = plan.outputs.all.some((each) => /^[23]/.test(each.status))
  const isError = /^[45]/.test(status) || (status === 'default' && hasSuccess)
  const problems = isError || status === 'default' ? problemOffers : []

  const isEmpty = shape?.kind === 'scalar' && shape.types.length === 0
  const isRedirect = status.startsWith('3') && shape?.kind === 'any'
  if (isEmpty || isRedirect || /^(?:1|20[45]|304)/.test(status)) return { data: [], problems }
  const finished = shape && finishedType(plan, shape)
  if (finished) return { data: [createOffer({ ...finished, converter: undefined })], problems }
  if (!isError) return { data: plan.offers.listed, problems }
  if (problems.length > 0 && ((shape && isProblem(shape)) || output?.key?.includes('problem+')))
    return { data: [], problems }
  // A table, a feed or a page cannot hold an error body. Fastify's own errors are JSON.
  const able = plan.offers.listed.filter(({ converter }) => converter?.writesProblems)
  const needsJson = problems.length === 0 || able.length === 0
  return { data: needsJson ? [jsonOffer, ...able] : able, problems }
}

/**
 * Returns the media type of a body that the handler sends as a string or as bytes. Returns `undefined` if the route's
 * formats decide its `Content-Type`.
 */
function finishedType(plan: Plan, shape: Shape): Omit<Format, 'converter'> | undefined {
  if (!isText(shape) || declaredProduces(plan.route)) return undefined
  const { format, contentEncoding, contentMediaType } = shape.keywords
  // A file in base64 is sent as text.
  const isEncoded = format === 'byte' || (contentEncoding ?? 'binary') !== 'binary'
  const named = typeof contentMediaType === 'string' && !isEncoded ? contentMediaType : ''
  const parsed = parseMediaType(named)
  if (parsed) return { mediaType: named, parsed }
  const isBinary = format === 'binary' || contentEncoding === 'binary'
  const isLabelled = isBinary ? plan.labels.unwritten.length > 0 : plan.declaresProduces
  const mediaType = isBinary ? 'application/octet-stream' : 'text/plain'
  return isLabelled ? undefined : { mediaType, parsed: parseMediaType(mediaType)! }
}
