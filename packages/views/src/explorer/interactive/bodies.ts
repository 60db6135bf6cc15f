import { jsonOffer, type RoutePlan } from '@fastify-conneg/core/internal'
import { createUncheckedOffer, whenLoaded, type Offer } from '@fastify-conneg/model/internal/converters'
import { isRange } from '@fastify-conneg/model/internal/media'
import { anyShape, isObject } from '@fastify-conneg/model/internal/schema'
import type { FastifyRequest } from 'fastify'
import { contextFor, distinctFormats, previewFormat, titleOf } from '../previews.js'
import { extensionFor } from '../shared/file-name.js'
import type { BodyFormat, Field } from '../shared/page-data.js'
import { isTextType, syntaxOf } from '../shared/syntax.js'
import { multipartFieldFor, propertiesOf } from './fields.js'
import { sampleFor } from './sample.js'

const ANY_FILE: Field = { name: 'file', in: 'body', kind: 'file', required: false, hint: 'file', values: [] }

/** Returns the formats that these routes read, each with a sample body that is built from its schema. */
export function bodyFormats(plans: readonly RoutePlan[], request: FastifyRequest): Promise<BodyFormat[]> {
  const readers = new Map<string, { plan: RoutePlan; offer: Offer }>()
  for (const plan of plans) {
    const { formats } = plan.consumes
    const candidates = plan.negotiates
      ? [...distinctFormats(formats), ...formats.filter(({ converter }) => !converter)]
      : [jsonOffer]
    // Skip a range such as `application/*+json` if its converter is also listed under another type.
    const distinct = candidates.filter(
      (format) =>
        !isRange(format.parsed) ||
        !candidates.some(
          (other) => other !== format && other.converter && other.converter === format.converter,
        ),
    )
    for (const format of distinct)
      if (!readers.has(format.mediaType))
        readers.set(format.mediaType, { plan, offer: createUncheckedOffer(format) })
  }
  const offers = [...readers.values()].map(({ offer }) => offer)
  return Promise.all(
    [...readers.values()].map(async ({ plan, offer }) => ({
      title: offer.converter ? titleOf(offer, offers) : offer.mediaType,
      mediaType: offer.mediaType,
      extension: extensionFor(offer.name, offer.mediaType),
      ...(await sampleBody(plan, offer, request)),
    })),
  )
}

async function sampleBody(
  plan: RoutePlan,
  offer: Offer,
  request: FastifyRequest,
): Promise<Pick<BodyFormat, 'text' | 'base64' | 'parts'>> {
  const input = plan.requestSchemas.for(offer)
  // The result of a projection function is not known here. The sample then has only what every user may see.
  const view = input?.forProjection(typeof plan.projection === 'string' ? plan.projection : undefined)
  const shape = view?.shape ?? anyShape
  // The schema's own `examples` may also contain hidden properties.
  const data = view?.hide(sampleFor(shape))

  if (offer.parsed.essence === 'multipart/form-data') {
    const parts = propertiesOf(shape).map((each) =>
      multipartFieldFor(each, isObject(data) && Object.hasOwn(data, each.name) ? data[each.name] : undefined),
    )
    return { parts: parts.length > 0 ? parts : [ANY_FILE] }
  }
  const blank = isTextType(offer.mediaType) ? { text: '' } : {}
  const writer = offer.converter?.write
    ? offer.converter
    : syntaxOf(offer.mediaType) === 'json' && jsonOffer.converter
  if (data === undefined || !writer) return blank

  const context = { ...contextFor(offer, input?.modelled.schema, shape, request), pretty: true }
  const preview = await previewFormat(
    offer,
    () => whenLoaded(writer, () => writer.write!(data, context)),
    undefined,
  )
  // A converter may be able to read data that it cannot write.
  if ('failure' in preview || !preview.complete) return blank
  return preview.text !== undefined && offer.charset === 'utf-8'
    ? { text: preview.text.replace(/^\uFEFF/, '') }
    : { base64: preview.bytes.toString('base64') }
}
