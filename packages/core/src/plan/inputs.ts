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

/** A body's schema as the clients of one projection may see it. */
export interface InputView {
  shape: Shape
  isJsonSchema: boolean
  /** A body without what is hidden. */
  hide: (body: unknown) => unknown
  /** The schema to validate with, where the route's own would demand or fill in too much. */
  schema: (isAjv: boolean) => unknown
}

/** One schema of a route's request body. */
export class Input {
  /** True if a projection can hide some of it. */
  readonly tagged: boolean
  /** False for the schema of a library such as Zod, whose conversions are the app's own wish. */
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

  /** The views that a request may turn out to have, from the one that shows most to the one that shows least. */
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

/** The required properties that a view hides. */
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
