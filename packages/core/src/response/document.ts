import type { Converter, ReturnedDocument } from '@fastify-conneg/model'
import { closeness, connegError, parseMediaType, type Offer } from '@fastify-conneg/model/internal'
import { Filter } from './filter.js'
import type { Outlet } from './outlet.js'
import type { Answer, Target } from './roles.js'

/**
 * Decides what to send for a document in a format's own object model, such as an XML DOM. Returns `undefined` if no
 * converter recognises the value as a document.
 */
export function openDocument(outlet: Outlet, value: object, target: Target): Answer | undefined {
  const { offer, page } = target
  for (const converter of outlet.exchange.plan.converters.all) {
    const document = converter.document?.(value)
    if (!document) continue
    const filter = new Filter(outlet, offer)
    return !page && canPassThrough(converter, offer, filter)
      ? { body: document.text, sentAs: offer }
      : { payload: dataOf(document, filter), target }
  }
  return undefined
}

/** A document is sent unchanged, unless it must be filtered or another format is wanted. */
function canPassThrough({ mediaTypes }: Converter, offer: Offer, { shape, selection }: Filter): boolean {
  const filters = selection !== undefined || (shape.kind !== 'any' && shape.kind !== 'scalar')
  return (
    !filters &&
    offer.charset === 'utf-8' &&
    mediaTypes.some((type) => closeness(parseMediaType(type)!, offer.parsed) >= 0)
  )
}

function dataOf(document: ReturnedDocument, filter: Filter): unknown {
  try {
    return document.toData(filter.wholeShape)
  } catch (cause) {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      `The returned document does not fit the response schema: ${(cause as Error).message}`,
      { cause },
    )
  }
}
