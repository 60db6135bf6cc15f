import {
  andThen,
  anyShape,
  expandProjection,
  parseSelection,
  type Later,
} from '@fastify-conneg/model/internal'
import { admit, type ValidatorOf } from './admit.js'
import { rememberPlaces } from './cell-pointers.js'
import type { Exchange } from './exchange.js'
import { Import } from './import-report.js'
import { offerRows } from './streamed.js'
import { watchHeaders } from './vary.js'

// What the suite does with a request in its `preValidation` and `preHandler` hooks.

/** Runs after the app's `preValidation` hooks. It returns a promise only if it has to wait. */
export function beforeValidation(exchange: Exchange, validatorOf: ValidatorOf): Later<void> {
  exchange.holdParameters()
  return admit(exchange, validatorOf)
}

/** Runs after the app's `preHandler` hooks. It returns a promise only if it has to wait. */
export function beforeHandler(exchange: Exchange): Later<void> {
  exchange.releaseParameters()
  return andThen(askProjection(exchange), () =>
    andThen(exchange.takeLastStep(), () => {
      const { request, received } = exchange
      if (received?.read?.tables.length)
        rememberPlaces(Import.of(request)!, request.body, received.read.tables)
      if (exchange.plan.route.options.streamBody) offerRows(exchange)
      selectFields(exchange)
    }),
  )
}

function askProjection(exchange: Exchange): void | Promise<void> {
  const { projection, settings } = exchange.plan
  if (typeof projection !== 'function') return
  const activate = (name: string | undefined) => {
    if (name == null) return
    // This throws for a name that is not declared.
    if (!Object.hasOwn(settings.projections, name)) expandProjection(settings.projections, name)
    exchange.project(name)
  }
  const name = watchHeaders(exchange.request, exchange, projection)
  return name instanceof Promise ? name.then(activate) : activate(name)
}

function selectFields(exchange: Exchange): void {
  const { plan, request } = exchange
  if (!plan.route.options.fields) return
  const outputs = plan.outputs.forOffer(exchange.offer)
  const successes = outputs.filter(([status]) => status.startsWith('2'))
  const usual = successes.length > 0 ? successes : outputs.filter(([status]) => status === 'default')
  const shapes = usual.map(([, output]) => output.view(exchange.projection).shape)
  exchange.select(
    parseSelection(
      request.query as Record<string, unknown>,
      shapes.length > 0 ? shapes : [anyShape],
      plan.settings.limits,
    ),
  )
}
