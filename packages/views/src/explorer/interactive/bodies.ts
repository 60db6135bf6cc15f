import { jsonOffer, type Plan } from '@fastify-conneg/core/internal'
import { anyShape, isObject, isRange, offerOf, whenLoaded, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import { contextFor, formatsAmong, sampleOf, titleOf } from '../samples.js'
import { extensionFor } from '../shared/file-name.js'
import type { BodyFormat, Field } from '../shared/screen.js'
import { isTextType, syntaxOf } from '../shared/syntax.js'
import { partFor, propertiesOf } from './fields.js'
import { sampleFor } from './sample.js'

const ANY_FILE: Field = { name: 'file', in: 'body', kind: 'file', required: false, hint: 'file', values: [] }

/** Returns the formats that these routes read, each with a sample body that is built from its schema. */
export function bodyFormats(plans: readonly Plan[], request: FastifyRequest): Promise<BodyFormat[]> {
  const readers = new Map<string, { plan: Plan; offer: Offer }>()
  for (const plan of plans) {
    const { formats } = plan.consumes
    const usual = plan.negotiates
      ? [...formatsAmong(formats), ...formats.filter(({ converter }) => !converter)]
      : [jsonOffer]
    // Skip a range such as `application/*+json` if its converter is also listed under another type.
    const distinct = usual.filter(
      (format) =>
        !isRange(format.parsed) ||
        !usual.some((other) => other !== format && other.converter && other.converter === format.converter),
    )
    for (const format of distinct)
      if (!readers.has(format.mediaType)) readers.set(format.mediaType, { plan, offer: offerOf(format) })
  }
  const offers = [...readers.values()].map(({ offer }) => offer)
  return Promise.all(
    [...readers.values()].map(async ({ plan, offer }) => ({
      title: offer.converter ? titleOf(offer, offers) : offer.mediaType,
      mediaType: offer.mediaType,
      extension: extensionFor(offer.name, offer.mediaType),
      ...(await contentOf(plan, offer, request)),
    })),
  )
}

async function contentOf(
  plan: Plan,
  offer: Offer,
  request: FastifyRequest,
): Promise<Pick<BodyFormat, 'text' | 'base64' | 'parts'>> {
  const input = plan.inputs.for(offer)
  // The result of a projection function is not known here. The sample then has only what every user may see.
  const view = input?.view(typeof plan.projection === 'string' ? plan.projection : undefined)
  const shape = view?.shape ?? anyShape
  // The schema's own `examples` may also contain hidden properties.
  const data = view?.hide(sampleFor(shape))

  if (offer.parsed.essence === 'multipart/form-data') {
    const parts = propertiesOf(shape).map((each) =>
      partFor(each, isObject(data) && Object.hasOwn(data, each.name) ? data[each.name] : undefined),
    )
    return { parts: parts.length > 0 ? parts : [ANY_FILE] }
  }
  const blank = isTextType(offer.mediaType) ? { text: '' } : {}
  const writer = offer.converter?.write
    ? offer.converter
    : syntaxOf(offer.mediaType) === 'json' && jsonOffer.converter
  if (data === undefined || !writer) return blank

  const context = { ...contextFor(offer, input?.modelled.schema, shape, request), pretty: true }
  const sample = await sampleOf(
    offer,
    () => whenLoaded(writer, () => writer.write!(data, context)),
    undefined,
  )
  // A converter may be able to read data that it cannot write.
  if ('failure' in sample || !sample.whole) return blank
  return sample.text !== undefined && offer.charset === 'utf-8'
    ? { text: sample.text.replace(/^\uFEFF/, '') }
    : { base64: sample.bytes.toString('base64') }
}
