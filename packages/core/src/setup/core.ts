import { connegError, unknownOptionWarnings } from '@fastify-conneg/model/internal/basics'
import type { AjvExtension } from '@fastify-conneg/model/internal/schema'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { SerializerCompilers } from '../adapter/compilers/serializer-compilers.js'
import { ErrorHandlers } from '../adapter/errors/error-handlers.js'
import { servesFiles } from '../adapter/fastify-heuristics.js'
import { RequestRegistry } from '../adapter/request-registry.js'
import { RouteHooks } from '../adapter/route-hooks.js'
import { Planner, type Configuration } from '../plan/planner.js'
import type { Route } from '../plan/route.js'
import { ScopedList } from '../plan/scopes.js'
import type { Exchange } from '../request/exchange.js'
import type { ExceptionsRole, InterceptorsRole, Roles, ViewsRole } from '../response/roles.js'
import type { ResponseState } from '../response/state/response-state.js'
import { PLUGIN_OPTIONS } from './known-options.js'

export const CORE = Symbol.for('fastify-conneg.core')

/** The state that the `core` plugin shares with the suite's other plugins in one app. */
export class Core {
  readonly planner: Planner
  readonly roles: Roles
  readonly requests: RequestRegistry
  readonly hooks: RouteHooks
  readonly errorHandlers: ErrorHandlers
  readonly serializers: SerializerCompilers = new SerializerCompilers(() => this.planner)
  /** The routes for which all `onRoute` hooks have run. */
  readonly setUpRoutes = new WeakSet<Route>()
  /** The validation rules for the `xml` keyword. The converters plugin sets them. */
  ajvExtension: AjvExtension | undefined

  readonly #warnings = new Set<string>()

  constructor(readonly app: FastifyInstance) {
    const rulesFor = (route: Route) => this.serializers.rulesFor(route)
    const planner = (this.planner = new Planner(app, { rulesFor, servesFiles }))
    const { scopes } = planner
    this.roles = {
      views: new ScopedList(scopes),
      exceptions: new ScopedList(scopes),
      interceptors: new ScopedList(scopes),
    }
    this.requests = new RequestRegistry(app, planner, this.roles)
    this.hooks = new RouteHooks(this.requests, planner, this.roles)
    this.errorHandlers = new ErrorHandlers(app, this.requests, this.roles)
    app.addHook('onRegister', function (child) {
      scopes.add(child, this)
    })
  }

  get routes(): readonly Route[] {
    return this.requests.routes
  }

  /** Creates a list whose items apply to the scope that adds them and to its descendants. */
  scopedList<T>(): ScopedList<T> {
    return new ScopedList(this.planner.scopes)
  }

  /** Applies checked options to a scope and its descendants. */
  configure(scope: FastifyInstance, configuration: Configuration): void {
    this.planner.configure(scope, configuration)
    this.updateRoutes(scope)
  }

  useViews(scope: FastifyInstance, views: ViewsRole): void {
    this.roles.views.add(scope, views)
    this.planner.pages.add(scope, views)
    this.updateRoutes(scope)
  }

  useExceptions(scope: FastifyInstance, exceptions: ExceptionsRole): void {
    this.roles.exceptions.add(scope, exceptions)
    this.updateRoutes(scope)
  }

  useInterceptors(scope: FastifyInstance, interceptors: InterceptorsRole): void {
    this.roles.interceptors.add(scope, interceptors)
    this.updateRoutes(scope)
  }

  /** Adds the hooks that the routes of a scope need after its configuration has changed. */
  updateRoutes(scope: FastifyInstance): void {
    const { scopes } = this.planner
    for (const route of this.routes) {
      if (!this.setUpRoutes.has(route) || !scopes.pathTo(route.scope).includes(scope)) continue
      this.hooks.addTo(route)
      this.serializers.setUpRoute(route)
    }
  }

  exchangeOf(request: FastifyRequest): Exchange {
    return this.requests.exchangeOf(request)
  }

  responseStateOf(reply: FastifyReply): ResponseState {
    return this.requests.adapterOf(reply).state
  }

  /** Warns about each unknown key in `options`. By default, the known keys are the options of the suite's plugins. */
  warnOfUnknown(options: object, where: string, known: readonly string[] = PLUGIN_OPTIONS): void {
    for (const message of unknownOptionWarnings(options, known, where)) this.warn(message)
  }

  /** Logs a warning once. If the app has no logger, it emits a process warning instead. */
  warn(message: string): void {
    if (this.#warnings.has(message)) return
    this.#warnings.add(message)
    if (this.app.log.level) this.app.log.warn(message)
    else process.emitWarning(message, 'FastifyConnegWarning')
  }
}

export function coreOf(app: FastifyInstance): Core {
  const core = (app as { [CORE]?: Core })[CORE]
  if (!core)
    throw connegError(
      'FST_CONNEG_MISSING_DEPENDENCY',
      'Register fastify-conneg or @fastify-conneg/core first, and await it.',
    )
  return core
}
