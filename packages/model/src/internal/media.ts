// Media types, charsets, and the `Accept` and `Vary` headers. Not public.
export { hasPreference, isBrowser, parseAccept, rankOffers, splitAccept } from '../media/accept.js'
export {
  containsUtf8,
  decodeText,
  detectCharset,
  encodeText,
  escapeForCharset,
  isKnownCharset,
  isUtf8Charset,
  positionOf,
} from '../media/charset.js'
export { cacheByHeader } from '../media/header-cache.js'
export { isRange, parseMediaType, specificity, typeSpecificity, type MediaType } from '../media/media-type.js'
export { decodeStream } from '../media/text-stream.js'
export { mergeVary } from '../media/vary.js'
