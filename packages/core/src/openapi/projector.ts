import type { Shape } from '@fastify-conneg/model'
import { stringifyJson } from '@fastify-conneg/model/internal/data'
import { isObject, reachableFrom, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import { isHidden, project, projectionNamesIn } from '@fastify-conneg/model/internal/shaping'
import type { RoutePlan } from '../plan/route-plan.js'
import type { ModelledSchema } from '../plan/schemas.js'
import type { Core } from '../setup/core.js'
import { forEachObject, type Components, type Media, type Operation } from './document.js'
import { hideInExamples, hideProperties, removeProperty } from './hide-properties.js'

const NO_PROJECTION: ReadonlySet<string> = new Set()

/**
 * Removes hidden properties from a document. If routes show different parts of a named schema, each variant gets its
 * own copy.
 */
export class Projector {
  /** The names of the copies, by the name of the original and then by the JSON text of the copy. */
  readonly #copies = new Map<string, Map<string, string>>()
  readonly #removed: unknown[] = []
  readonly #taggedNames = new Set<string>()

  constructor(
    core: Core,
    private readonly components: Components,
  ) {
    let hidesAnything = false
    for (const modelled of schemasOf(core)) {
      hidesAnything ||= modelled.projected({}, undefined) !== modelled.model.shape
      for (const shape of reachableFrom(project(modelled.model.shape, NO_PROJECTION, 'input')))
        if (shape.kind === 'object') for (const name of shape.hidden) this.#taggedNames.add(name)
    }
    if (hidesAnything) components.nameReferencedSubschemas()
  }

  /** Returns a copy of a body's description, without the properties that the route hides. */
  project<T extends Media>(media: T, modelled: ModelledSchema, plan: RoutePlan): T {
    const { components } = this
    const { side, model } = modelled
    const shape = visibleShape(modelled, plan)
    const varies = typeof plan.projection === 'function' && projectionNamesIn(model.shape) !== undefined
    const copy = structuredClone(media)
    if (shape === model.shape && !varies) return copy

    const names = [...components.reachedFrom(media.schema)]
    const drafts = Object.fromEntries(names.map((name) => [name, structuredClone(components.schemas[name]!)]))
    hideInExamples(copy, shape)
    hideProperties(copy.schema, shape, {
      resolve: (node) => drafts[components.nameIn(node) ?? ''],
      isOptional: (property) => varies && isHidden(property.shape, NO_PROJECTION, 'input'),
      removed: this.#removed,
    })
    const label = typeof plan.projection === 'string' ? [plan.projection] : []
    this.#keepDrafts(copy, drafts, [...label, side === 'input' ? 'request' : 'response'].join('-'))
    return copy
  }

  /** Adds a named schema for each draft that differs from its original, or that refers to a draft that differs. */
  #keepDrafts(media: Media, drafts: Record<string, SchemaNode>, label: string): void {
    const { components } = this
    const names = new Map<string, string>()
    for (const name of components.reachedFrom(media.schema, drafts)) {
      const closure = [name, ...components.reachedFrom(drafts[name], drafts)]
      const textOf = (schemas: typeof drafts) => closure.map((each) => stringifyJson(schemas[each])).join()
      const text = textOf(drafts)
      if (text === textOf(components.schemas)) continue
      const copies = this.#copies.get(name) ?? new Map<string, string>()
      this.#copies.set(name, copies)
      if (!copies.has(text)) copies.set(text, components.add(`${name}-${label}`, drafts[name]!))
      names.set(name, copies.get(text)!)
    }
    components.rewriteReferences([media.schema, drafts], names)
  }

  /** Removes every tagged property from a part of the document that belongs to no known route. */
  hideTagged(part: unknown): void {
    forEachObject(part, (node) => {
      for (const [name, schema] of Object.entries(isObject(node.properties) ? node.properties : {})) {
        // A tag next to a `$ref` is no longer in the document, so such a property is recognized by its name.
        const tagged = this.#taggedNames.has(name) && /"(?:\$ref|x-projections)":/.test(stringifyJson(schema))
        if (!tagged && !(isObject(schema) && 'x-projections' in schema)) continue
        this.#removed.push(removeProperty(node, name))
        delete node.example
        delete node.examples
      }
    })
  }

  /**
   * Cleans up the named schemas. It removes unused copies, and the hidden properties and schemas that no route's
   * operation shows.
   */
  finish(document: unknown, operations: readonly Operation[]): void {
    const { components } = this
    const { schemas } = components
    const used = components.inUse()
    const replacements = new Map<string, string>()
    for (const [name, copies] of this.#copies) {
      const replacement = [...copies.values()].find((copy) => used.has(copy))
      for (const copy of copies.values()) if (!used.has(copy)) delete schemas[copy]
      if (used.has(name) || replacement === undefined) continue
      schemas[name] = schemas[replacement]!
      delete schemas[replacement]
      replacements.set(replacement, name)
    }
    components.rewriteReferences(document, replacements)

    const shown = components.reachedFrom(operations)
    for (const name of Object.keys(schemas)) if (!shown.has(name)) this.hideTagged(schemas[name])
    const behindHidden = components.reachedFrom(this.#removed)
    const others = Object.entries(schemas).filter(([name]) => !behindHidden.has(name))
    const needed = new Set([...components.inUse(), ...components.reachedFrom(others)])
    for (const name of behindHidden) if (!needed.has(name)) delete schemas[name]
  }
}

/** Returns the widest shape that a route can show of a schema. A projection function may return any projection. */
export function visibleShape(modelled: ModelledSchema, { projection, settings }: RoutePlan): Shape {
  return typeof projection === 'function'
    ? project(modelled.model.shape, new Set(Object.keys(settings.projections)), modelled.side)
    : modelled.projected(settings.projections, projection)
}

/** The schemas of every route's bodies, and the shared ones. */
function schemasOf(core: Core): Set<ModelledSchema> {
  const plans = core.routes.map((route) => core.planner.planOf(route))
  const scopes = new Set([core.app, ...core.routes.map((route) => route.scope)])
  return new Set([
    ...plans.flatMap(({ requestSchemas, responseSchemas }) =>
      [...requestSchemas.all, ...responseSchemas.all].map(({ modelled }) => modelled),
    ),
    ...[...scopes].flatMap((scope) =>
      Object.values(scope.getSchemas()).map((schema) => core.planner.schemas.get(schema, 'output', scope)),
    ),
  ])
}
