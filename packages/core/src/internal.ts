// The exports for the other packages of the suite. None of them is public: those packages pin this one's exact
// version.
import './augment.js'

export { decorateComputed } from './adapter/computed-decorator.js'
export { routerOptionsOf, type RouterOptions } from './adapter/routing/router-options.js'
export { jsonOffer } from './plan/formats.js'
export { OfferList } from './plan/offers.js'
export { RoutePlan } from './plan/route-plan.js'
export { routeLabel, type Route } from './plan/route.js'
export { ScopedList } from './plan/scopes.js'
export { chooseOffer } from './request/negotiation/choose-offer.js'
export { Exchange } from './request/exchange.js'
export { extensionOf, removeExtension } from './request/negotiation/url-extension.js'
export { decodeIfValid, pathOf } from './request/path.js'
export { hasBody } from './request/negotiation/refusals.js'
export { varyOnReadHeaders } from './request/negotiation/vary.js'
export { onResponseClosed } from './response/streams/connection.js'
export { isFinishedBody } from './response/classify.js'
export { ResponseFilter } from './response/writing/response-filter.js'
export { applyContentType, applyPageContentType } from './response/writing/content-type.js'
export { ResponseState } from './response/state/response-state.js'
export {
  Directive,
  directiveFor,
  type Answer,
  type ErrorContext,
  type ExceptionsRole,
  type InterceptorsRole,
  type Page,
  type ViewsRole,
} from './response/roles.js'
export { Core, coreOf } from './setup/core.js'
export type { DirectiveAs, ViewData } from './typing/directives.js'
export type { InferredRouteOptions } from './typing/routes.js'
