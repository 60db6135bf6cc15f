// What the other packages of the suite share. They pin this package's exact version, and none of it is public.
import './augment.js'

export { choose, type Policy } from './choose/choose.js'
export { hasBody } from './choose/consumes.js'
export { createOffer, OfferList, type Offer } from './choose/offers.js'
export { pathOf, routerOptionsOf, type RouterOptions } from './choose/path.js'
export { extensionOf, removeExtension } from './choose/extensions.js'
export { mergeVary, watchHeaders } from './choose/vary.js'
export { coreOf, type Core, type Extension } from './core.js'
export { connegError, errorTable, quote, type ConnegError, type ErrorCode } from './errors.js'
export type { Exchange } from './exchange.js'
export {
  decodeText,
  encodeText,
  escapeForCharset,
  isKnownCharset,
  isUtf8Charset,
  markedCharset,
  positionOf,
} from './media/charset.js'
export { parseMediaType, type MediaType } from './media/media-type.js'
export { bodyOptionNames, checkOptions, defaultLimits } from './options.js'
export { ConverterSet, native, whenLoaded, type Format } from './plan/converter-set.js'
export { jsonOffer } from './plan/formats.js'
export type { Plan } from './plan/plan.js'
export { labelOf, routeOfConfig, type Route } from './plan/route.js'
export { ScopedList } from './plan/scopes.js'
export { Problem, problemSchema } from './problem.js'
export { readWith } from './read/context.js'
export { rowsProperty, shapeOfSchema } from './schema/model.js'
export {
  fits,
  isObject,
  itemShape,
  memberShape,
  reachableFrom,
  setMember,
  variantsOf,
} from './schema/navigate.js'
export { anyShape, type Variant } from './schema/shape.js'
export { parseJson, stringifyJson } from './shaping/json-text.js'
export { arrayCheck, defaultOf, requiredKeysCheck, throwRequired, unchangedTest } from './shaping/plain.js'
export { literal, Program } from './shaping/program.js'
export { isHidden } from './shaping/projection.js'
export { rowShapeOf } from './shaping/rewrite.js'
export { label } from './write/label.js'
export { commit, proceed } from './write/fastify-reply.js'
export { Filter } from './write/filter.js'
export { Directive, respond, sendValue } from './write/respond.js'
