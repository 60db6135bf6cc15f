import type { FastifyInstance, onErrorHookHandler } from 'fastify'
import type { Route } from '../../plan/route.js'

/** A line of `printRoutes()` that starts a route, such as `/films (GET, HEAD)`. Its hooks follow. */
const ROUTE_LINE = /^(?=.*\([A-Z-]+[,)])/m

/**
 * Detects whether a route has `onSend` hooks, which expect text as a string. Only `printRoutes()` shows a scope's
 * hooks. Each route therefore gets an empty `onError` hook, whose name identifies the route's scope in that output.
 */
export class SendHookDetector {
  readonly #markers = new Map<FastifyInstance, onErrorHookHandler>()
  /** The names of the markers of scopes that are known to have no `onSend` hook. */
  #withoutHooks: Set<string> | undefined

  constructor(private readonly app: FastifyInstance) {}

  /** The hook that marks the routes of a scope. */
  markerOf(scope: FastifyInstance): onErrorHookHandler {
    if (!this.#markers.has(scope)) {
      const marker: onErrorHookHandler = (_request, _reply, _error, done) => done()
      const name = `connegScope${this.#markers.size}`
      this.#markers.set(scope, Object.defineProperty(marker, 'name', { value: name }))
    }
    return this.#markers.get(scope)!
  }

  /** Also returns true whenever the printed routes leave any doubt. */
  has({ scope, options, isRecorded }: Route): boolean {
    if (!isRecorded || options.onSend !== undefined) return true
    this.#withoutHooks ??= new Set(
      this.app
        .printRoutes({ commonPrefix: false, includeHooks: true })
        .split(ROUTE_LINE)
        .flatMap((entry) => (/onSend/i.test(entry) ? [] : (entry.match(/connegScope\d+/g) ?? []))),
    )
    return !this.#withoutHooks.has(this.markerOf(scope).name)
  }
}
