import type { Body } from '@fastify-conneg/model'
import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import type { FastifyReply } from 'fastify'
import type { Route } from '../plan/route.js'
import type { PageOffers, RoutePlan } from '../plan/route-plan.js'
import type { ScopedList } from '../plan/scopes.js'
import type { Exchange } from '../request/exchange.js'
import type { ResponseFilter } from './writing/response-filter.js'

// The interfaces between `core` and the views, exceptions and interceptors plugins. Each plugin fills one "role".

/** A rendered page. `sentAs` is set if the view has produced another of the route's types than the requested one. */
export type RenderedPage = Body | { body: Body; sentAs: Offer }

/** Renders data in place of a converter, as a view or the explorer does. */
export interface Page {
  /** `data` is already filtered. `writeAs` writes it in the format of an offer that has a converter. */
  render(data: unknown, writeAs: (offer: Offer) => MaybePromise<Body>): Promise<RenderedPage>
  /** Reads the rows of a streamed list. A page implements this if it may not need all of them. */
  readRows?(rows: AsyncIterator<unknown>): Promise<unknown[]>
}

/** The format in which data is written, and the page that renders it, if any. */
export interface WriteTarget {
  offer: Offer
  page?: Page | undefined
}

/** The result of a directive or an exception handler. */
export type Answer =
  /** A value to treat as if a handler had sent it. With `target`, it counts as data even if it is a string. */
  | { payload: unknown; target?: WriteTarget | undefined }
  /** A written body, which gets the `Content-Type` of `sentAs`. For a problem, that header is already set. */
  | { body: Body; sentAs?: Offer }

/** A handler's result that says how to respond, such as a view or a redirect. */
export abstract class Directive {
  /** The data that it carries, if any. `after` interceptors see this, and never the directive. */
  declare readonly data?: unknown

  /** Returns the same directive with the data that an `after` interceptor has returned. */
  withData?(data: unknown): Directive

  /** Anything that this throws is sent as an error. */
  abstract perform(exchange: Exchange, reply: FastifyReply): MaybePromise<Answer>
}

/**
 * Returns the directive for a sent object that has a `render` method. Only the views plugin knows whether it is a
 * view.
 */
export function directiveFor(
  payload: unknown,
  { adapter, roles }: { adapter: { exchange: Exchange }; roles: Roles },
): Directive | undefined {
  if (typeof (payload as { render?: unknown } | null | undefined)?.render !== 'function') return undefined
  const { plan } = adapter.exchange
  return plan.negotiates ? roles.views.nearest(plan.route.scope)?.directiveFor(payload as object) : undefined
}

/** The role of the views plugin. */
export interface ViewsRole extends PageOffers {
  /** Whether a page may answer for the route. */
  appliesTo(route: Route): boolean
  /** Runs once for each route at start-up. Throw to stop the start-up. */
  check(plan: RoutePlan): void
  /** The page for an offer that has no converter, or the route's own view, which takes precedence over a converter. */
  pageFor(exchange: Exchange, reply: FastifyReply, offer: Offer): MaybePromise<Page | undefined>
  /** The directive that renders an object, if that is a view. */
  directiveFor(candidate: object): Directive | undefined
  /** Renders the page for a problem, if there is one. */
  errorPage(exchange: Exchange, reply: FastifyReply, problem: object): MaybePromise<RenderedPage | undefined>
}

/** An error, with everything that the exceptions plugin needs to answer it. */
export interface ErrorContext {
  exchange: Exchange
  /** Unlike the app's own reply, this one can send while the answer is awaited. */
  reply: FastifyReply
  error: unknown
  /**
   * The error handler that runs next. `none` means that the default handler has already run: it has logged the error
   * and set its status and headers. `skipped` means that the default handler will not run.
   */
  next: 'app' | 'default' | 'none' | 'skipped'
  views: ViewsRole | undefined
  filterFor(offer: Offer): ResponseFilter
}

/** The role of the exceptions plugin. */
export interface ExceptionsRole {
  /** Whether the app's own code may answer the route's errors. */
  appliesTo(route: Route): boolean
  /** Runs once for each route at start-up. Throw to stop the start-up. */
  check(plan: RoutePlan): void
  /** The offers in which a route's errors are written as problems. */
  offers(plan: RoutePlan): Offer[]
  /** Returns `undefined` only to leave the error to the `next` handler, or if the context's reply has already sent. */
  answer(context: ErrorContext): MaybePromise<Answer | undefined>
}

/** The role of the interceptors plugin. */
export interface InterceptorsRole {
  /** Whether an `after` interceptor may run for the route. */
  appliesTo(route: Route): boolean
  /** Runs once every `onRoute` hook has seen the route. */
  setUpRoute(route: Route): void
  /** Runs once for each route at start-up. Throw to stop the start-up. */
  check(plan: RoutePlan): void
  namesOf(plan: RoutePlan): string[]
}

/** The plugins that take part in the responses of each scope. */
export interface Roles {
  views: ScopedList<ViewsRole>
  exceptions: ScopedList<ExceptionsRole>
  interceptors: ScopedList<InterceptorsRole>
}
