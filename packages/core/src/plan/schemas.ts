import type { Shape } from '@fastify-conneg/model'
import type { Format } from '@fastify-conneg/model/internal/converters'
import { parseMediaType, specificity } from '@fastify-conneg/model/internal/media'
import { declaredNames, SchemaModel, variantsOf } from '@fastify-conneg/model/internal/schema'
import { expandProjection, project } from '@fastify-conneg/model/internal/shaping'
import type { FastifyInstance } from 'fastify'
import { contentOf } from './declarations.js'
import type { Settings } from './options.js'

type Side = 'input' | 'output'

/** A schema together with its model. It caches the shape for each projection. */
export class ModelledSchema {
  readonly model: SchemaModel
  readonly #projected = new Map<string, Shape>()

  constructor(
    readonly schema: unknown,
    readonly side: Side,
    readonly scope: FastifyInstance,
  ) {
    this.model = new SchemaModel(schema, side, () => scope.getSchemas())
  }

  projected(projections: Settings['projections'], name: string | undefined): Shape {
    const active = expandProjection(projections, name)
    const key = JSON.stringify([...active])
    if (!this.#projected.has(key)) this.#projected.set(key, project(this.model.shape, active, this.side))
    return this.#projected.get(key)!
  }
}

/** Builds the model of each schema once, even if many routes use it. */
export class SchemaCache {
  readonly #known = {
    input: new WeakMap<object, ModelledSchema[]>(),
    output: new WeakMap<object, ModelledSchema[]>(),
  }

  get(schema: unknown, side: Side, scope: FastifyInstance): ModelledSchema {
    // An ArkType schema is a function.
    if (schema === null || (typeof schema !== 'object' && typeof schema !== 'function'))
      return new ModelledSchema(schema, side, scope)
    const known = this.#known[side].get(schema) ?? []
    // In another scope, the same `$ref` can point to a different shared schema.
    let modelled = known.find((other) => other.scope === scope || !other.model.references.usedShared)
    if (!modelled)
      this.#known[side].set(schema, [...known, (modelled = new ModelledSchema(schema, side, scope))])
    return modelled
  }

  /** Returns the property names that a request schema declares. */
  propertyNamesOf(schema: unknown, scope: FastifyInstance): string[] {
    return declaredNames(variantsOf(this.get(schema, 'input', scope).model.shape))
  }
}

/** The schemas of one body or response: one for all media types, or one for each key of `content`. */
export class SchemasByMediaType<T> {
  /** The entries by their key in `content`. A single schema for all media types has the key `undefined`. */
  readonly entries: ReadonlyMap<string | undefined, T>
  readonly #only: T | undefined

  constructor(schema: unknown, create: (schema: unknown, key: string | undefined) => T) {
    const content = contentOf(schema)
    const pairs: [string | undefined, unknown][] = content ? Object.entries(content) : [[undefined, schema]]
    this.entries = new Map(pairs.map(([key, each]) => [key, create(each, key)]))
    this.#only = this.entries.get(undefined)
  }

  /**
   * Returns the entry for a format. If `content` does not list the format, it uses the JSON entry, or else the first
   * one. No format is left without a schema.
   */
  for(
    { parsed, converter }: Pick<Format, 'parsed' | 'converter'>,
    among?: (entry: T) => boolean,
  ): T | undefined {
    if (this.#only) return this.#only
    const keys = [...this.entries].flatMap(([key, entry]) => (!among || among(entry) ? key! : []))
    const scores = keys.map((key) => {
      const declared = parseMediaType(key)
      return declared
        ? Math.max(specificity(declared, parsed), declared.essence === parsed.essence ? 0 : -1)
        : -1
    })
    const best = Math.max(...scores)
    const related =
      keys.find((key) => converter?.mediaTypes.includes(key)) ??
      keys.find((key) => key === 'application/json')
    return this.entries.get(best >= 0 ? keys[scores.indexOf(best)] : (related ?? keys[0]))
  }
}
