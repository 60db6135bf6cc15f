import {
  anyShape,
  heartbeatOf,
  isText,
  MERGE_PATCH,
  type Format,
  type Offer,
  type SchemaNode,
} from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import type { Plan } from '../plan/plan.js'
import type { ModelledSchema } from '../plan/schemas.js'
import type { Components, Media, MediaMap, Operation, Response } from './document.js'
import { outputFor, readFormats, writtenFormats } from './formats.js'
import { eventsOf, mediaFor } from './media.js'
import type { Patches } from './patch.js'
import { problemContent, undescribedErrors } from './problems.js'
import { visibleShape, type Projector } from './projector.js'
import { restoreXml } from './restore-xml.js'
import { oneFile, withUploads } from './uploads.js'
import type { XmlNames } from './xml-names.js'

/** The route and method behind an operation, and the objects that all operations of the document share. */
export interface Subject {
  plan: Plan
  method: string
  components: Components
  projector: Projector
  patches: Patches
  xmlNames: XmlNames
  problem: () => SchemaNode
  /** The formats of the route's error responses. The list is empty unless errors are sent as problems. */
  problemOffers: Offer[]
}

/** One of a route's schemas, with its key in `content` if there is one for each media type. */
interface Source {
  modelled: ModelledSchema
  key: string | undefined
}

/** Adds the media types and the error responses of a route to its OpenAPI 3 operation. */
export function describeOperation(operation: Operation, subject: Subject): void {
  const { plan, method, problem } = subject
  describeRequest(operation, subject)
  for (const [status, response] of Object.entries(operation.responses))
    describeResponse(response, status, subject)

  const offers = subject.problemOffers
  if (offers.length === 0) return
  for (const [status, description] of undescribedErrors(plan, method, Object.keys(operation.responses))) {
    const content = Object.fromEntries(offers.map(({ mediaType }) => [mediaType, { schema: problem() }]))
    operation.responses[status] = { description, content }
  }
}

function describeRequest(operation: Operation, subject: Subject): void {
  const { plan, method } = subject
  const formats = readFormats(plan, method)
  // A scope's `consumes` also applies to routes that expect no body, such as a DELETE.
  const expected = /^(?:POST|PUT|PATCH)$/.test(method) && plan.inputs.all.length === 0
  if (formats.length === 0 || !(operation.requestBody || expected)) return
  const body = (operation.requestBody ??= { content: {} })
  body.content = contentFor(formats, (format) => {
    const { essence } = format.parsed
    const isMultipart = essence === 'multipart/form-data'
    if (isMultipart && plan.route.options.streamBody) return oneFile()
    const input = plan.inputs.for(format)
    const media = describeBody(format, body.content, input, subject)
    if (isMultipart && input)
      return withUploads(media, visibleShape(input.modelled, plan), subject.components)
    return essence === MERGE_PATCH && media.schema
      ? { ...media, schema: subject.patches.of(media.schema) }
      : media
  })
}

function describeResponse(response: Response, status: string, subject: Subject): void {
  const { plan } = subject
  const { content = {} } = response
  const sourceOf = (offer: Offer) => outputFor(plan, status, offer)
  // Any other status comes from the app's own transform.
  if (!sourceOf(jsonOffer) && !(status === '200' && plan.outputs.all.length === 0)) return

  const { data, problems } = writtenFormats(subject, status)
  // A range such as `image/*` leaves the type to the handler.
  const isOpen = Object.keys(content).some((key) => key.includes('*'))
  const own = (key: string): [string, Media] => {
    const source = plan.outputs.all.find(
      (each) => each.status === status.toLowerCase() && (each.key ?? key) === key,
    )
    return [key, asJson(content, source, subject)]
  }
  const described = {
    ...(isOpen
      ? Object.fromEntries(Object.keys(content).map(own))
      : contentFor(data, (offer) => describeBody(offer, content, sourceOf(offer), subject))),
    ...problemContent(problems, (offer) => {
      const source = sourceOf(offer)
      const picks = source?.modelled.model.shape.kind !== 'any' && response.content
      return picks ? asJson(content, source, subject) : { schema: subject.problem() }
    }),
  }
  if (Object.keys(described).length > 0) response.content = described
  else delete response.content
}

function contentFor<T extends Format>(formats: readonly T[], describe: (format: T) => Media): MediaMap {
  return Object.fromEntries(formats.map((format) => [format.mediaType, describe(format)]))
}

function describeBody(
  format: Format,
  content: MediaMap,
  source: Source | undefined,
  subject: Subject,
): Media {
  const json = asJson(content, source, subject)
  const shape = source?.modelled.model.shape ?? anyShape
  // If the route declares a schema for exactly this media type, that schema is kept, even for a table.
  if (source?.key === format.mediaType && !format.parsed.subtype.endsWith('xml')) return json
  if (heartbeatOf(format.converter) && !isText(shape))
    return eventsOf(source && json.schema, shape, subject.components)
  const root = source?.modelled.side === 'input' ? 'request' : 'response'
  const convertsText = root === 'response' && source?.key === undefined && subject.plan.labels.several
  return mediaFor(
    format,
    json,
    shape,
    (schema) => subject.xmlNames.withRoot(schema, shape, root),
    convertsText,
  )
}

/**
 * Returns the description that @fastify/swagger generated for a schema, without the properties that the route hides.
 */
function asJson(content: MediaMap, source: Source | undefined, subject: Subject): Media {
  const media = content[source?.key ?? ''] ?? Object.values(content)[0] ?? {}
  return source ? asSent(media, source.modelled, subject) : structuredClone(media)
}

/**
 * Returns a copy of a body's description. It restores the keywords that @fastify/swagger drops, and removes the
 * hidden properties.
 */
export function asSent<T extends Media>(media: T, modelled: ModelledSchema, subject: Subject): T {
  restoreXml(media.schema, modelled, subject.components)
  return subject.projector.project(media, modelled, subject.plan)
}
