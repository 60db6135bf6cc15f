// The set of converters, offers, and what several converters need. Not public.
export type { FormatName } from '../contracts.js'
export {
  canonicalMediaType,
  canReadParts,
  checkSchemaWith,
  ConverterSet,
  fastifyJson,
  isByNameOnly,
  isLoaded,
  isNative,
  markByNameOnly,
  markNative,
  whenLoaded,
  withWarnings,
  type Format,
} from '../converters/converter-set.js'
export { heartbeatOf, isEvent, unwrapEvent, withHeartbeat, type Heartbeat } from '../converters/events.js'
export { lazyModule } from '../converters/lazy-module.js'
export { createOffer, createUncheckedOffer, type Offer } from '../converters/offer.js'
export { rowMappingOf } from '../converters/row-mapping.js'
