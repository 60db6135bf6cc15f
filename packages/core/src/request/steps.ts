import { anyShape, expandProjection, parseSelection } from '@fastify-conneg/model/internal'
import type { Exchange } from './exchange.js'
import { admitVisible, hideFromValidator } from './hidden-input.js'
import { isUnlisted, validateAs } from './validation.js'
import { watchHeaders } from './vary.js'

/** A step gives a promise only if it has to wait. */
export type Step = (exchange: Exchange) => void | Promise<void>

function inTurn(...steps: readonly Step[]): Step {
  const from = (index: number, exchange: Exchange): void | Promise<void> => {
    for (let next = index; next < steps.length; next++) {
      const pending = steps[next]!(exchange)
      if (pending) return pending.then(() => from(next + 1, exchange))
    }
  }
  return (exchange) => from(0, exchange)
}

const ifGuarded =
  (step: Step): Step =>
  (exchange) =>
    exchange.plan.inputs.guarded ? step(exchange) : undefined

export const beforeValidation = inTurn(
  (exchange) => exchange.holdParameters(),
  ifGuarded(inTurn(hideFromValidator, validateUnlisted)),
)

export const beforeHandler = inTurn(
  (exchange) => exchange.releaseParameters(),
  askProjection,
  ifGuarded(admitVisible),
  selectFields,
)

function validateUnlisted(exchange: Exchange): void | Promise<void> {
  if (isUnlisted(exchange)) return validateAs(exchange, exchange.request.body)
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
