import { andThen, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import { expandProjection, parseSelection } from '@fastify-conneg/model/internal/shaping'
import type { Exchange } from './exchange.js'
import { varyOnReadHeaders } from './negotiation/vary.js'
import { exposeBodyAsRows } from './reading/stream-body.js'
import { rememberRowPositions } from './tables/cell-pointers.js'
import { ImportTracker } from './tables/import-report.js'
import { validateBody, type ValidatorOf } from './validation/validate-body.js'

// What the suite does with a request in its `preValidation` and `preHandler` hooks.

/** Runs after the app's `preValidation` hooks. It returns a promise only if it has to wait. */
export function beforeValidation(exchange: Exchange, validatorOf: ValidatorOf): MaybePromise<void> {
  exchange.hideParameters()
  return validateBody(exchange, validatorOf)
}

/** Runs after the app's `preHandler` hooks. It returns a promise only if it has to wait. */
export function beforeHandler(exchange: Exchange): MaybePromise<void> {
  exchange.restoreParameters()
  return andThen(resolveProjection(exchange), () =>
    andThen(exchange.runBeforeHandlerStep(), () => {
      const { request, receivedBody } = exchange
      if (receivedBody?.parsed?.tables.length)
        rememberRowPositions(ImportTracker.of(request)!, request.body, receivedBody.parsed.tables)
      if (exchange.plan.route.options.streamBody) exposeBodyAsRows(exchange)
      selectFields(exchange)
    }),
  )
}

function resolveProjection(exchange: Exchange): void | Promise<void> {
  const { projection, settings } = exchange.plan
  if (typeof projection !== 'function') return
  const activate = (name: string | undefined) => {
    if (name == null) return
    // This throws for a name that is not declared.
    if (!Object.hasOwn(settings.projections, name)) expandProjection(settings.projections, name)
    exchange.setProjection(name)
  }
  const name = varyOnReadHeaders(exchange.request, exchange, projection)
  return name instanceof Promise ? name.then(activate) : activate(name)
}

function selectFields(exchange: Exchange): void {
  const { plan, request } = exchange
  if (!plan.route.options.fields) return
  const schemas = plan.responseSchemas.forOffer(exchange.offer)
  const successes = schemas.filter(([status]) => status.startsWith('2'))
  const relevant = successes.length > 0 ? successes : schemas.filter(([status]) => status === 'default')
  const shapes = relevant.map(([, schema]) => schema.forProjection(exchange.projection).shape)
  exchange.setSelection(
    parseSelection(
      request.query as Record<string, unknown>,
      shapes.length > 0 ? shapes : [anyShape],
      plan.settings.limits,
    ),
  )
}
