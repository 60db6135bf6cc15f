// The exports for the other packages of the suite. None of them is public: those packages pin this one's exact
// version.
import './augment.js'

export { decorateComputed } from './adapter/getters.js'
export { routerOptionsOf, type RouterOptions } from './adapter/router-options.js'
export { jsonOffer } from './plan/formats.js'
export { OfferList } from './plan/offers.js'
export { Plan } from './plan/plan.js'
export { labelOf, type Route } from './plan/route.js'
export { ScopedList } from './plan/scopes.js'
export { choose } from './request/choose.js'
export { Exchange } from './request/exchange.js'
export { extensionOf, removeExtension } from './request/extensions.js'
export { decodeIfValid, pathOf } from './request/path.js'
export { hasBody } from './request/refusals.js'
export { watchHeaders } from './request/vary.js'
export { whenOver } from './response/connection.js'
export { isFinished } from './response/content.js'
export { Filter } from './response/filter.js'
export { label, labelRendered } from './response/label.js'
export { Progress } from './response/progress.js'
export {
  Directive,
  directiveFor,
  type Answer,
  type Exceptions,
  type Incident,
  type Interceptors,
  type Page,
  type Views,
} from './response/roles.js'
export { Core, coreOf } from './setup/core.js'
export type { DirectiveAs, ViewData } from './typing/directives.js'
export type { InferredRouteOptions } from './typing/routes.js'
