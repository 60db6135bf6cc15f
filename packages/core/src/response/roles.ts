import type { Body } from '@fastify-conneg/model'
import type { Later, Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { PageOffers, Plan } from '../plan/plan.js'
import type { Route } from '../plan/route.js'
import type { ScopedList } from '../plan/scopes.js'
import type { Exchange } from '../request/exchange.js'
import type { Filter } from './filter.js'

/** A view that turns out to be of another of the route's types says which. */
export type Rendered = Body | { body: Body; sentAs: Offer }

/** Writes data in place of a converter. */
export interface Page {
  /** `data` is filtered. `writeAs` gives it in the format of an offer that has a converter. */
  render(data: unknown, writeAs: (offer: Offer) => Later<Body>): Promise<Rendered>
  /** Takes the rows of a streamed list, if it may not want them all. */
  take?(rows: AsyncIterator<unknown>): Promise<unknown[]>
}

/** The format in which data goes out. */
export interface Target {
  offer: Offer
  page?: Page | undefined
}

/** What a directive or an exception handler answers with. */
export type Answer =
  /** As if a handler had sent it. With `target`, it is data whatever it looks like. */
  | { payload: unknown; target?: Target | undefined }
  /** Written, and to be labelled as `sentAs`. A problem has its label already. */
  | { body: Body; sentAs?: Offer }

/** A handler's result that says how to respond, such as a view or a redirect. */
export abstract class Directive {
  /** The data that it carries, if any. `after` interceptors see this, and never the directive. */
  declare readonly data?: unknown

  /** The same directive with the data that an `after` interceptor has given. */
  withData?(data: unknown): Directive

  /** What it throws is sent as an error. */
  abstract perform(exchange: Exchange, reply: FastifyReply): Later<Answer>
}

/** The directive that a payload stands for, if any. Only the views plugin knows whether an object with `render` is a view. */
export function directiveFor(
  payload: unknown,
  { outlet, roles }: { outlet: { exchange: Exchange }; roles: Roles },
): Directive | undefined {
  if (typeof (payload as { render?: unknown } | null | undefined)?.render !== 'function') return undefined
  const { plan } = outlet.exchange
  return plan.negotiates ? roles.views.nearest(plan.route.scope)?.directiveFor(payload as object) : undefined
}

/** The part of the views plugin. */
export interface Views extends PageOffers {
  /** Whether a page may answer for the route. */
  reaches(route: Route): boolean
  /** Runs once for each route at start-up. Throw to stop it. */
  check(plan: Plan): void
  /** The page for an offer that has no converter, or the route's view that goes ahead of one. */
  pageFor(exchange: Exchange, reply: FastifyReply, offer: Offer): Later<Page | undefined>
  /** The directive that renders an object, if that is a view. */
  directiveFor(candidate: object): Directive | undefined
  /** Renders the page for a problem, if there is one. */
  errorPage(exchange: Exchange, reply: FastifyReply, problem: object): Later<Rendered | undefined>
}

/** One error on its way to a response. */
export interface Incident {
  exchange: Exchange
  /** Unlike the app's own reply, this one can send while the answer is awaited. */
  reply: FastifyReply
  error: unknown
  /** Whose error handler is next. With `none`, the default one has logged the error and set its status and headers. With `skipped`, it will not run. */
  next: 'app' | 'default' | 'none' | 'skipped'
  views: Views | undefined
  filterFor(offer: Offer): Filter
}

/** The part of the exceptions plugin. */
export interface Exceptions {
  /** Whether code of the app's may answer the route's errors. */
  reaches(route: Route): boolean
  /** Runs once for each route at start-up. Throw to stop it. */
  check(plan: Plan): void
  /** The offers in which a route's errors go out as problems. */
  offers(plan: Plan): Offer[]
  /** Gives `undefined` only to leave the error to the `next` handler, or if the incident's reply has sent. */
  answer(incident: Incident): Later<Answer | undefined>
}

/** The part of the interceptors plugin. */
export interface Interceptors {
  /** Whether an `after` may run for the route. */
  reaches(route: Route): boolean
  /** Runs once every `onRoute` hook has seen the route. */
  settle(route: Route): void
  /** Runs once for each route at start-up. Throw to stop it. */
  check(plan: Plan): void
  namesOf(plan: Plan): string[]
}

/** The plugins that take part in the responses of each scope. */
export interface Roles {
  views: ScopedList<Views>
  exceptions: ScopedList<Exceptions>
  interceptors: ScopedList<Interceptors>
}
