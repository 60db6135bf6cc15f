import { heartbeatOf, type Format, type Offer } from '@fastify-conneg/model/internal/converters'
import {
  acceptsOnlyStrings,
  anyShape,
  MERGE_PATCH,
  type SchemaNode,
} from '@fastify-conneg/model/internal/schema'
import { jsonOffer } from '../plan/formats.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { ModelledSchema } from '../plan/schemas.js'
import type { Components, Media, MediaMap, Operation, Response } from './document.js'
import { readFormats, responseSchemaFor, writtenFormats } from './formats.js'
import { eventStreamMedia, mediaFor } from './media.js'
import type { MergePatchSchemas } from './merge-patch.js'
import { problemContent, undescribedErrors } from './problems.js'
import { visibleShape, type Projector } from './projector.js'
import { restoreXml } from './restore-xml.js'
import { singleFileForm, withUploads } from './uploads.js'
import type { XmlNames } from './xml-names.js'

/** The route and method behind an operation, and the objects that all operations of the document share. */
export interface OperationContext {
  plan: RoutePlan
  method: string
  components: Components
  projector: Projector
  patches: MergePatchSchemas
  xmlNames: XmlNames
  problem: () => SchemaNode
  /** The formats of the route's error responses. The list is empty unless errors are sent as problems. */
  problemOffers: Offer[]
}

/** One of a route's schemas, with its key in `content` if there is one for each media type. */
interface BodySchema {
  modelled: ModelledSchema
  key: string | undefined
}

/** Adds the media types and the error responses of a route to its OpenAPI 3 operation. */
export function describeOperation(operation: Operation, context: OperationContext): void {
  const { plan, method, problem } = context
  describeRequest(operation, context)
  for (const [status, response] of Object.entries(operation.responses))
    describeResponse(response, status, context)

  const offers = context.problemOffers
  if (offers.length === 0) return
  for (const [status, description] of undescribedErrors(plan, method, Object.keys(operation.responses))) {
    const content = Object.fromEntries(offers.map(({ mediaType }) => [mediaType, { schema: problem() }]))
    operation.responses[status] = { description, content }
  }
}

function describeRequest(operation: Operation, context: OperationContext): void {
  const { plan, method } = context
  const formats = readFormats(plan, method)
  // A scope's `consumes` also applies to routes that expect no body, such as a DELETE.
  const expected = /^(?:POST|PUT|PATCH)$/.test(method) && plan.requestSchemas.all.length === 0
  if (formats.length === 0 || !(operation.requestBody || expected)) return
  const body = (operation.requestBody ??= { content: {} })
  body.content = contentFor(formats, (format) => {
    const { essence } = format.parsed
    const isMultipart = essence === 'multipart/form-data'
    if (isMultipart && plan.route.options.streamBody) return singleFileForm()
    const requestSchema = plan.requestSchemas.for(format)
    const media = describeBody(format, body.content, requestSchema, context)
    if (isMultipart && requestSchema)
      return withUploads(media, visibleShape(requestSchema.modelled, plan), context.components)
    return essence === MERGE_PATCH && media.schema
      ? { ...media, schema: context.patches.of(media.schema) }
      : media
  })
}

function describeResponse(response: Response, status: string, context: OperationContext): void {
  const { plan } = context
  const { content = {} } = response
  const schemaFor = (offer: Offer) => responseSchemaFor(plan, status, offer)
  // Any other status comes from the app's own transform.
  if (!schemaFor(jsonOffer) && !(status === '200' && plan.responseSchemas.all.length === 0)) return

  const { data, problems } = writtenFormats(context, status)
  // A range such as `image/*` leaves the type to the handler.
  const isOpen = Object.keys(content).some((key) => key.includes('*'))
  const own = (key: string): [string, Media] => {
    const bodySchema = plan.responseSchemas.all.find(
      (each) => each.status === status.toLowerCase() && (each.key ?? key) === key,
    )
    return [key, jsonMediaOf(content, bodySchema, context)]
  }
  const described = {
    ...(isOpen
      ? Object.fromEntries(Object.keys(content).map(own))
      : contentFor(data, (offer) => describeBody(offer, content, schemaFor(offer), context))),
    ...problemContent(problems, (offer) => {
      const bodySchema = schemaFor(offer)
      const hasOwnSchema = bodySchema?.modelled.model.shape.kind !== 'any' && response.content
      return hasOwnSchema ? jsonMediaOf(content, bodySchema, context) : { schema: context.problem() }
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
  bodySchema: BodySchema | undefined,
  context: OperationContext,
): Media {
  const json = jsonMediaOf(content, bodySchema, context)
  const shape = bodySchema?.modelled.model.shape ?? anyShape
  // If the route declares a schema for exactly this media type, that schema is kept, even for a table.
  if (bodySchema?.key === format.mediaType && !format.parsed.subtype.endsWith('xml')) return json
  if (heartbeatOf(format.converter) && !acceptsOnlyStrings(shape))
    return eventStreamMedia(bodySchema && json.schema, shape, context.components)
  const root = bodySchema?.modelled.side === 'input' ? 'request' : 'response'
  const convertsText =
    root === 'response' && bodySchema?.key === undefined && context.plan.finishedBodyTypes.hasSeveralFormats
  return mediaFor(
    format,
    json,
    shape,
    (schema) => context.xmlNames.withRoot(schema, shape, root),
    convertsText,
  )
}

/**
 * Returns the description that @fastify/swagger generated for a schema, without the properties that the route hides.
 */
function jsonMediaOf(
  content: MediaMap,
  bodySchema: BodySchema | undefined,
  context: OperationContext,
): Media {
  const media = content[bodySchema?.key ?? ''] ?? Object.values(content)[0] ?? {}
  return bodySchema ? correctMedia(media, bodySchema.modelled, context) : structuredClone(media)
}

/**
 * Returns a copy of a body's description. It restores the keywords that @fastify/swagger drops, and removes the
 * hidden properties.
 */
export function correctMedia<T extends Media>(
  media: T,
  modelled: ModelledSchema,
  context: OperationContext,
): T {
  restoreXml(media.schema, modelled, context.components)
  return context.projector.project(media, modelled, context.plan)
}
