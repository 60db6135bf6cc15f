import type { Exchange, Route } from '@fastify-conneg/core/internal'
import { createUncheckedOffer, heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { htmlOffer, isHtml } from '../render/offers.js'

const REQUESTED_TYPE = 'text/html;view=explorer'

const defaultOffer: Offer = { ...htmlOffer, browsersOnly: true }

/**
 * The offer that `?_explorer` selects. The `view` parameter distinguishes it from a route's own HTML page. Its name is
 * not `html`, so that a handler that checks the format returns data.
 */
export const requestedOffer: Offer = {
  ...createUncheckedOffer({
    mediaType: REQUESTED_TYPE,
    parsed: parseMediaType(REQUESTED_TYPE)!,
    converter: undefined,
    name: 'explorer',
  }),
  textContentType: htmlOffer.textContentType,
  browsersOnly: true,
}

/** A browser's `Accept` header that ranks `requestedOffer` above every other page. */
export const REQUESTED_ACCEPT = `${REQUESTED_TYPE}, text/html;q=0.9, application/xhtml+xml;q=0.9, */*;q=0.8`

/** Returns the offers that the explorer adds to a route that writes data. */
export function explorerOffers(route: Route, offers: readonly Offer[]): Offer[] {
  // An event stream may have nothing to show for hours.
  const writesData = offers.some(({ converter }) => converter && !heartbeatOf(converter))
  // A template may receive more data than it shows. So the explorer replaces a template only if one of the route's
  // formats exposes all of that data anyway.
  const showsAllData = offers.some(({ converter }) => converter?.writesProblems) && !hasSchemaForPage(route)
  return [
    ...(writesData && !offers.some(isHtml) ? [defaultOffer] : []),
    ...(showsAllData ? [requestedOffer] : []),
  ]
}

export function isExplorerRequested({ request }: Exchange): boolean {
  return request.headers.accept === REQUESTED_ACCEPT
}

/** Whether a response has a schema for the data of its HTML page. A `string` schema only documents the page. */
function hasSchemaForPage({ options }: Route): boolean {
  return Object.values(options.schema?.response ?? {}).some((response: unknown) =>
    Object.entries(isObject(response) && isObject(response.content) ? response.content : {}).some(
      ([type, entry]) =>
        /^(?:text\/(?:html|\*)|\*\/\*)/i.test(type) &&
        !(isObject(entry) && isObject(entry.schema) && entry.schema.type === 'string'),
    ),
  )
}
