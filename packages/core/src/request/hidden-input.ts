import type { Shape } from '@fastify-conneg/model'
import {
  fits,
  isHidden,
  isJsonSchema,
  isObject,
  itemShape,
  memberShape,
  prune,
  SchemaModel,
  tagsIn,
  variantsOf,
} from '@fastify-conneg/model/internal'
import { contentOf } from '../plan/declarations.js'
import type { Route } from '../plan/route.js'
import type { Exchange } from './exchange.js'
import { failValidation, inputOf, runValidator, validateAs } from './validation.js'

/** Bodies with their tagged properties, while those are kept from the validator. */
const heldBodies = new WeakMap<Exchange, unknown>()

const NO_PROJECTION: ReadonlySet<string> = new Set()

/** The body's shape under the projection that is active so far, if it has tags. */
function visibleShape(exchange: Exchange): Shape | undefined {
  const input = inputOf(exchange)
  return input?.tagged
    ? input.modelled.projected(exchange.plan.settings.projections, exchange.projection)
    : undefined
}

/**
 * Keeps the validator from speaking of what the client may not see. Where the projection is yet to be asked, a body that
 * fails only with its tagged properties goes on without them, and is looked at again by `admitVisible`.
 */
export function hideFromValidator(exchange: Exchange): void | Promise<void> {
  const { request, plan } = exchange
  const shape = visibleShape(exchange)
  const pruned = shape ? prune(request.body, [shape]) : request.body
  if (pruned === request.body) return
  if (typeof plan.projection !== 'function') return void (request.body = pruned)
  return runValidator(exchange, request.body).then(({ failure }) => {
    if (!failure) return
    heldBodies.set(exchange, request.body)
    request.body = pruned
  })
}

/** Leaves in the body just what the active projection shows, and demands what of that is required. */
export function admitVisible(exchange: Exchange): void | Promise<void> {
  const { request } = exchange
  const heldBody = heldBodies.get(exchange)
  const shape = visibleShape(exchange)
  if (!shape) return
  const finish = () => {
    request.body = prune(request.body, [shape])
    demandVisible(exchange, shape)
  }
  if (heldBody === undefined || exchange.projection === undefined) return finish()
  return validateAs(exchange, prune(heldBody, [shape])).then(finish)
}

/**
 * Has the validator demand no tagged property, since a client that cannot see one cannot send it.
 * `demandVisible` makes up for that once the projection is known. Gives the function that puts the schema back.
 */
export function relaxRequired({ options, scope }: Route): (() => void) | undefined {
  const { schema } = options
  const body = schema?.body
  const relax = (each: unknown) => {
    if (!isJsonSchema(each)) return each
    const model = new SchemaModel(each, 'input', () => scope.getSchemas())
    if (!tagsIn(model.shape)) return each
    let changed = false
    const relaxed = model.references.bundle(each, (copy, original) => {
      const { required, properties } = original
      if (!Array.isArray(required) || !isObject(properties)) return
      const kept = required.filter(
        (name: string) => !isHidden(model.shapeOf([properties[name]]), NO_PROJECTION, 'input'),
      )
      changed ||= kept.length < required.length
      copy.required = kept
    })
    return changed ? relaxed : each
  }
  if (!schema || body === undefined) return undefined
  const content = contentOf(body)
  schema.body = content
    ? {
        content: Object.fromEntries(
          Object.entries(content).map(([type, each]) => [type, { schema: relax(each) }]),
        ),
      }
    : relax(body)
  return () => void (schema.body = body)
}

/** Refuses a body that lacks a required, tagged property which the active projection shows. */
function demandVisible(exchange: Exchange, shape: Shape): void {
  const missing = findMissing(exchange.request.body, shape, '')
  if (!missing) return
  const { instancePath, name } = missing
  const message = `must have required property '${name}'`
  failValidation(exchange.request, [
    { keyword: 'required', instancePath, params: { missingProperty: name }, message },
  ])
}

function findMissing(
  value: unknown,
  shape: Shape,
  instancePath: string,
): { instancePath: string; name: string } | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const candidates = variantsOf(shape).filter((variant) => fits(variant, value, 0))
  const variant =
    candidates.length === 1
      ? candidates[0]
      : candidates.find((candidate) => fits(candidate, value) || fitsButForTags(candidate, value))
  if (variant?.kind !== 'object' && variant?.kind !== 'array') return undefined
  if (variant.kind === 'object' && !candidates.some((candidate) => fits(candidate, value))) {
    const absent = [...variant.properties.values()].find((property) => isDemanded(property, value))
    if (absent) return { instancePath, name: absent.name }
  }
  for (const [key, member] of Object.entries(value)) {
    const inner = variant.kind === 'array' ? itemShape(variant, Number(key)) : memberShape(variant, key)
    const missing =
      inner &&
      findMissing(member, inner, `${instancePath}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`)
    if (missing) return missing
  }
  return undefined
}

function isDemanded(property: { name: string; required: boolean; shape: Shape }, value: object): boolean {
  return (
    property.required &&
    !Object.hasOwn(value, property.name) &&
    isHidden(property.shape, NO_PROJECTION, 'input')
  )
}

function fitsButForTags(shape: Shape, value: object): boolean {
  if (shape.kind !== 'object') return false
  return fits(
    {
      ...shape,
      properties: new Map([...shape.properties].filter(([, property]) => !isDemanded(property, value))),
    },
    value,
  )
}
