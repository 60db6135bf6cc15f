import {
  connegError,
  expandProjection,
  isPropertyMap,
  rowsProperty,
  tagsIn,
  variantsOf,
  whenLoaded,
} from '@fastify-conneg/model/internal'
import { takesBody } from '../choose/consumes.js'
import { checkReachable } from '../choose/siblings.js'
import type { Core } from '../core.js'
import type { Plan } from './plan.js'
import { isGeneratedHead, labelOf, type Route } from './route.js'

/** Plans every route, loads the libraries that they need, and compiles their writers. A mistake stops the start-up. */
export async function prepareRoutes(core: Core): Promise<void> {
  for (const route of core.routes) {
    // A HEAD route that Fastify has made is as sound as its GET route, and is planned when first asked for.
    if (isGeneratedHead(route)) continue
    try {
      const plan = core.planOf(route)
      const formats = plan.negotiates ? [...plan.offers.all, ...plan.consumes.formats] : []
      for (const { converter } of formats) if (converter?.load) await whenLoaded(converter, () => undefined)
      checkSchemas(plan)
      checkReachable(plan)
      if (plan.negotiates) prepareConverters(plan)
      for (const extension of core.extensions) extension.prepare?.(plan)
    } catch (error) {
      throw naming(route, error)
    }
  }
}

/** The error, with the route put before its message. */
function naming(route: Route, error: unknown): unknown {
  if (error instanceof Error) error.message = `Route ${labelOf(route)}: ${error.message}`
  return error
}

function checkSchemas(plan: Plan): void {
  const { projections } = plan.settings
  if (typeof plan.projection === 'string') expandProjection(projections, plan.projection)
  for (const { modelled, key } of [...plan.outputs.all, ...plan.inputs.all]) {
    const { shape } = modelled.model
    const tags = tagsIn(shape)
    for (const tag of tags ?? []) expandProjection(projections, tag)
    if (tags && !plan.negotiates) {
      throw connegError(
        'FST_CONNEG_BAD_SCHEMA',
        'A schema has "x-projections" tags, which "negotiate: false" would leave without effect. Remove one of the two.',
      )
    }
    const rows = rowsProperty(shape)
    if (
      shape.keywords['x-rows'] !== undefined &&
      !(rows && variantsOf(rows.shape).some(({ kind }) => kind === 'array'))
    ) {
      throw connegError(
        'FST_CONNEG_BAD_SCHEMA',
        `"x-rows" is ${JSON.stringify(shape.keywords['x-rows'])}, but the schema has no such list. Name an array property.`,
      )
    }
    if (modelled.side === 'output' && plan.negotiates && isPropertyMap(modelled.schema)) {
      const advice =
        "is a bare map of properties, which filters nothing. Write it as { type: 'object', properties: { ... } }."
      if (key !== undefined)
        throw connegError('FST_CONNEG_BAD_SCHEMA', `The response schema for ${key} ${advice}`)
      plan.core.warn(`Route ${labelOf(plan.route)}: a response schema ${advice}`)
    }
  }
}

function prepareConverters(plan: Plan): void {
  const { projection, settings } = plan
  const projections =
    typeof projection === 'function' ? [undefined, ...Object.keys(settings.projections)] : [projection]
  for (const offer of plan.offers.all) {
    const { converter } = offer
    if (!converter || offer.native) continue
    for (const [status, output] of plan.outputs.forOffer(offer)) {
      if (/^[45]/.test(status) && !converter.writesProblems) continue
      for (const name of projections) {
        const view = output.view(name)
        converter.check?.(view.shape, 'write')
        // A route that has XML only by default may never be asked for it, so its writer waits for that.
        if (plan.declaresProduces) view.compiledWriter(converter)
      }
    }
  }
  if (!plan.route.methods.some(takesBody)) return
  for (const format of plan.consumes.formats) {
    const input = plan.inputs.for(format)
    if (input) format.converter?.check?.(input.modelled.model.shape, 'read')
  }
}
