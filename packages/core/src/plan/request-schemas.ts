import type { Shape } from '@fastify-conneg/model'
import type { Format } from '@fastify-conneg/model/internal/converters'
import {
  deriveBodySchema,
  isJsonSchema,
  isObject,
  isZod,
  MERGE_PATCH,
  reachableFrom,
  zodForMergePatch,
  zodWithoutHidden,
} from '@fastify-conneg/model/internal/schema'
import {
  expandProjection,
  hiddenPropertiesOf,
  projectionNamesIn,
  removeHidden,
} from '@fastify-conneg/model/internal/shaping'
import type { Projection } from './option-types.js'
import type { Settings } from './options.js'
import type { Route } from './route.js'
import { SchemasByMediaType, type ModelledSchema, type SchemaCache } from './schemas.js'

/** A request body's schema without the properties that one projection hides. */
export interface ProjectedRequestSchema {
  shape: Shape
  isJsonSchema: boolean
  /** Removes the hidden properties from a body. */
  hide: (body: unknown) => unknown
  /**
   * Returns a replacement schema for validation, if the route's own schema would require or fill in too much. That
   * happens with hidden properties and with a merge patch.
   */
  schema: (isAjv: boolean) => unknown
}

/** One schema of a route's request body. */
export class RequestSchema {
  /** True if the schema has `x-projections` tags, so that a projection can hide a part of it. */
  readonly hasProjectionTags: boolean
  /**
   * False for a schema from a library such as Zod. The app chose that library's conversions, so the suite keeps them.
   */
  readonly isJsonSchema: boolean
  readonly #byProjection = new Map<string | undefined, ProjectedRequestSchema>()
  #possibleProjections: readonly ProjectedRequestSchema[] | undefined
  #asPatch: RequestSchema | undefined

  constructor(
    readonly modelled: ModelledSchema,
    /** Its key in `content`, if the body has a schema for each media type. */
    readonly key: string | undefined,
    private readonly projections: Settings['projections'],
    private readonly projection: Projection | undefined,
    private readonly isPatch = false,
  ) {
    const { schema, model } = modelled
    this.hasProjectionTags = projectionNamesIn(model.shape) !== undefined
    this.isJsonSchema = isJsonSchema(schema) || (isObject(schema) && schema.isFluentSchema === true)
  }

  /** The same schema as it applies to a merge patch. */
  get asPatch(): RequestSchema {
    return (this.#asPatch ??= new RequestSchema(
      this.modelled,
      this.key,
      this.projections,
      this.projection,
      true,
    ))
  }

  forProjection(projection: string | undefined): ProjectedRequestSchema {
    let projected = this.#byProjection.get(projection)
    if (!projected) {
      const { model } = this.modelled
      const shape = this.modelled.projected(this.projections, projection)
      const hides = shape !== model.shape
      projected = [...this.#byProjection.values()].find((other) => other.shape === shape)
      projected ??= {
        shape,
        isJsonSchema: this.isJsonSchema,
        hide: (body) => (hides ? removeHidden(body, [shape]) : body),
        schema: (isAjv) =>
          hides || this.isPatch ? this.#visibleSchema(shape, projection, isAjv) : undefined,
      }
      this.#byProjection.set(projection, projected)
    }
    return projected
  }

  #visibleSchema(shape: Shape, projection: string | undefined, isAjv: boolean): unknown {
    const { schema, model } = this.modelled
    if (this.isJsonSchema) return deriveBodySchema(model, shape, { isPatch: this.isPatch, isAjv })
    if (!isZod(schema)) return undefined
    const visible =
      requiredButHidden(shape).length > 0
        ? zodWithoutHidden(schema, expandProjection(this.projections, projection))
        : undefined
    return this.isPatch ? zodForMergePatch(visible ?? schema) : visible
  }

  /** The schema under each projection that a request might get, from the widest projection to the narrowest. */
  get possibleProjections(): readonly ProjectedRequestSchema[] {
    const { projection, projections } = this
    if (!this.#possibleProjections) {
      const size = (name: string) => expandProjection(projections, name).size
      const names =
        typeof projection === 'function'
          ? [...Object.keys(projections).sort((a, b) => size(b) - size(a)), undefined]
          : [projection]
      this.#possibleProjections = [
        ...new Set(names.map((name) => this.forProjection(name)).reverse()),
      ].reverse()
    }
    return this.#possibleProjections
  }
}

/** Returns the names of the properties that are required but hidden in a projected shape. */
export function requiredButHidden(root: Shape): string[] {
  return [...reachableFrom(root)]
    .flatMap((shape) => (shape.kind === 'object' ? hiddenPropertiesOf(shape) : []))
    .flatMap(({ name, required }) => (required ? name : []))
}

/** The schemas of a route's request body. */
export class RequestSchemas {
  readonly all: readonly RequestSchema[]
  readonly #content: SchemasByMediaType<RequestSchema> | undefined

  constructor(
    route: Route,
    { schemas, settings }: { schemas: SchemaCache; settings: Settings },
    projection: Projection | undefined,
  ) {
    const body = route.options.schema?.body
    const create = (schema: unknown, key: string | undefined) =>
      new RequestSchema(schemas.get(schema, 'input', route.scope), key, settings.projections, projection)
    this.#content = body === undefined ? undefined : new SchemasByMediaType(body, create)
    this.all = [...(this.#content?.entries.values() ?? [])]
  }

  for(format: Pick<Format, 'parsed' | 'converter'>): RequestSchema | undefined {
    const requestSchema = this.#content?.for(format)
    return format.parsed.essence === MERGE_PATCH ? requestSchema?.asPatch : requestSchema
  }
}
