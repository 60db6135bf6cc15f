import type { Converter, ReturnedDocument } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType, typeSpecificity } from '@fastify-conneg/model/internal/media'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { Answer, WriteTarget } from '../roles.js'
import { ResponseFilter } from './response-filter.js'

/**
 * Decides what to send for a document in a format's own object model, such as an XML DOM. Returns `undefined` if no
 * converter recognises the value as a document.
 */
export function answerForDocument(
  adapter: ReplyAdapter,
  value: object,
  target: WriteTarget,
): Answer | undefined {
  const { offer, page } = target
  for (const converter of adapter.exchange.plan.converters.all) {
    const document = converter.document?.(value)
    if (!document) continue
    const filter = new ResponseFilter(adapter, offer)
    return !page && canPassThrough(converter, offer, filter)
      ? { body: document.text, sentAs: offer }
      : { payload: documentToData(document, filter), target }
  }
  return undefined
}

/** A document is sent unchanged, unless it must be filtered or another format is wanted. */
function canPassThrough(
  { mediaTypes }: Converter,
  offer: Offer,
  { shape, selection }: ResponseFilter,
): boolean {
  const filters = selection !== undefined || (shape.kind !== 'any' && shape.kind !== 'scalar')
  return (
    !filters &&
    offer.charset === 'utf-8' &&
    mediaTypes.some((type) => typeSpecificity(parseMediaType(type)!, offer.parsed) >= 0)
  )
}

function documentToData(document: ReturnedDocument, filter: ResponseFilter): unknown {
  try {
    return document.toData(filter.unprojectedShape)
  } catch (cause) {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      `The returned document does not fit the response schema: ${(cause as Error).message}`,
      { cause },
    )
  }
}
