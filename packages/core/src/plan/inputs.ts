import type { Shape } from '@fastify-conneg/model'
import {
  deriveSchema,
  expandProjection,
  hiddenOf,
  isJsonSchema,
  isObject,
  isZod,
  MERGE_PATCH,
  patchZod,
  prune,
  reachableFrom,
  tagsIn,
  visibleZod,
  type Format,
} from '@fastify-conneg/model/internal'
import type { Projection } from './contracts.js'
import type { Settings } from './options.js'
import type { Route } from './route.js'
import { Content, type ModelledSchema, type SchemaCache } from './schemas.js'

/** A request body's schema without the properties that one projection hides. */
export interface InputView {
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
export class Input {
  /** True if the schema has `x-projections` tags, so that a projection can hide a part of it. */
  readonly tagged: boolean
  /**
   * False for a schema from a library such as Zod. The app chose that library's conversions, so the suite keeps them.
   */
  readonly isJsonSchema: boolean
  readonly #views = new Map<string | undefined, InputView>()
  #candidates: readonly InputView[] | undefined
  #asPatch: Input | undefined

  constructor(
    readonly modelled: ModelledSchema,
    /** Its key in `content`, if the body has a schema for each media type. */
    readonly key: string | undefined,
    private readonly projections: Settings['projections'],
    private readonly projection: Projection | undefined,
    private readonly isPatch = false,
  ) {
    const { schema, model } = modelled
    this.tagged = tagsIn(model.shape) !== undefined
    this.isJsonSchema = isJsonSchema(schema) || (isObject(schema) && schema.isFluentSchema === true)
  }

  /** The same schema as it applies to a merge patch. */
  get asPatch(): Input {
    return (this.#asPatch ??= new Input(this.modelled, this.key, this.projections, this.projection, true))
  }

  view(projection: string | undefined): InputView {
    let view = this.#views.get(projection)
    if (!view) {
      const { model } = this.modelled
      const shape = this.modelled.projected(this.projections, projection)
      const hides = shape !== model.shape
      view = [...this.#views.values()].find((other) => other.shape === shape)
      view ??= {
        shape,
        isJsonSchema: this.isJsonSchema,
        hide: (body) => (hides ? prune(body, [shape]) : body),
        schema: (isAjv) =>
          hides || this.isPatch ? this.#visibleSchema(shape, projection, isAjv) : undefined,
      }
      this.#views.set(projection, view)
    }
    return view
  }

  #visibleSchema(shape: Shape, projection: string | undefined, isAjv: boolean): unknown {
    const { schema, model } = this.modelled
    if (this.isJsonSchema) return deriveSchema(model, shape, { isPatch: this.isPatch, isAjv })
    if (!isZod(schema)) return undefined
    const visible =
      demandedButHidden(shape).length > 0
        ? visibleZod(schema, expandProjection(this.projections, projection))
        : undefined
    return this.isPatch ? patchZod(visible ?? schema) : visible
  }

  /** The schema under each projection that a request might get, from the widest projection to the narrowest. */
  get candidates(): readonly InputView[] {
    const { projection, projections } = this
    if (!this.#candidates) {
      const size = (name: string) => expandProjection(projections, name).size
      const names =
        typeof projection === 'function'
          ? [...Object.keys(projections).sort((a, b) => size(b) - size(a)), undefined]
          : [projection]
      this.#candidates = [...new Set(names.map((name) => this.view(name)).reverse())].reverse()
    }
    return this.#candidates
  }
}

/** Returns the names of the properties that are required but hidden in a projected shape. */
export function demandedButHidden(root: Shape): string[] {
  return [...reachableFrom(root)]
    .flatMap((shape) => (shape.kind === 'object' ? hiddenOf(shape) : []))
    .flatMap(({ name, required }) => (required ? name : []))
}

/** The schemas of a route's request body. */
export class Inputs {
  readonly all: readonly Input[]
  readonly #content: Content<Input> | undefined

  constructor(
    route: Route,
    { schemas, settings }: { schemas: SchemaCache; settings: Settings },
    projection: Projection | undefined,
  ) {
    const body = route.options.schema?.body
    const create = (schema: unknown, key: string | undefined) =>
      new Input(schemas.get(schema, 'input', route.scope), key, settings.projections, projection)
    this.#content = body === undefined ? undefined : new Content(body, create)
    this.all = [...(this.#content?.entries.values() ?? [])]
  }

  for(format: Pick<Format, 'parsed' | 'converter'>): Input | undefined {
    const input = this.#content?.for(format)
    return format.parsed.essence === MERGE_PATCH ? input?.asPatch : input
  }
}
