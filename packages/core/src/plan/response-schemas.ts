import type { Converter, Shape, WriteContext } from '@fastify-conneg/model'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { acceptsOnlyStrings, envelopeOf, isJsonSchema } from '@fastify-conneg/model/internal/schema'
import {
  hasDecimals,
  needsOwnWriter,
  takesSpecialValueAnywhere,
  type FastifyRules,
  type PropertyOrder,
} from '@fastify-conneg/model/internal/shaping'
import {
  CodegenContext,
  generatedFormatOf,
  Shaper,
  WriterCache,
  type CachedWriter,
} from '@fastify-conneg/model/internal/writing'
import type { Settings } from './options.js'
import type { Route } from './route.js'
import { SchemasByMediaType, type ModelledSchema, type SchemaCache } from './schemas.js'

type CompiledWriter = (value: unknown, context: WriteContext) => string | string[]

interface SchemaContext {
  settings: Settings
  schemas: SchemaCache
  rules: FastifyRules | undefined
}

// Routes that share a schema also share its shapes, and therefore its compiled writers.
const writers = new WeakMap<Shape, Map<Converter, CompiledWriter | undefined>>()

/** One response schema under one projection, with its cached writers. */
export class ProjectedResponseSchema {
  readonly #writers = new Map<string, WriterCache>()
  readonly #byOffer = new WeakMap<Offer, WriterCache>()
  #latestWriter: { offer: Offer; writer: CachedWriter | undefined } | undefined
  #dataWriters: WriterCache | undefined
  #matchesFastify: boolean | undefined

  constructor(
    readonly shape: Shape,
    readonly hides: boolean,
    /** It is `undefined` if only running Fastify's serializer can show which data the schema lets through. */
    readonly rules: FastifyRules | undefined,
    private readonly settings: Settings,
  ) {}

  /** True if the generated writer produces exactly the same JSON text as Fastify's serializer. */
  get matchesFastify(): boolean {
    return (this.#matchesFastify ??= this.rules?.matchesFastifyText(this.shape) ?? false)
  }

  /** Returns the generated writers for values that come straight from a handler. `rules` must be set. */
  writersFor(offer: Offer): WriterCache {
    let writers = this.#byOffer.get(offer)
    if (writers) return writers
    const { serializers, omitNulls } = this.settings
    const [order, namesBranches] = [propertyOrderOf(offer), namesUnionBranches(offer)]
    // A `Content-Type` that the app sets creates a new offer for one response. This key lets it reuse existing
    // writers.
    const key = `${order} ${namesBranches}`
    writers =
      this.#writers.get(key) ??
      new WriterCache(
        new Shaper({ rules: this.rules!, order, serializers, omitNulls, recordsBranches: namesBranches }),
      )
    this.#writers.set(key, writers)
    this.#byOffer.set(offer, writers)
    return writers
  }

  /**
   * Returns the offer's writer for a handler's whole value, if the format has a writer that does not depend on the
   * request.
   */
  cachedWriterFor(offer: Offer): CachedWriter | undefined {
    if (this.#latestWriter?.offer === offer) return this.#latestWriter.writer
    const { converter, charset } = offer
    const isGenerated = this.rules && converter && charset === 'utf-8' && !this.settings.pretty
    const format = isGenerated ? generatedFormatOf(converter, 'write') : undefined
    const writer = format?.createCachedWriter?.(
      new CodegenContext(this.writersFor(offer), this.shape, undefined),
    )
    this.#latestWriter = { offer, writer }
    return writer
  }

  /** The generated writers for plain data. */
  get dataWriters(): WriterCache {
    return (this.#dataWriters ??= new WriterCache(undefined))
  }

  compiledWriter(converter: Converter): CompiledWriter | undefined {
    if (!this.rules || !converter.compile) return undefined
    let compiled = writers.get(this.shape)
    if (!compiled) writers.set(this.shape, (compiled = new Map<Converter, CompiledWriter | undefined>()))
    if (!compiled.has(converter)) compiled.set(converter, converter.compile(this.shape, this.rules))
    return compiled.get(converter)
  }
}

export function propertyOrderOf(offer: Offer): PropertyOrder {
  return offer.parsed.subtype.endsWith('json') ? 'required first' : 'schema'
}

export function namesUnionBranches(offer: Offer): boolean {
  return offer.parsed.subtype.endsWith('xml')
}

/** One response schema of a route. */
export class ResponseSchema {
  /**
   * True for a string schema under a type such as `text/csv`. Such a schema describes a finished body, and not data.
   */
  readonly describesFinishedBody: boolean
  /** True if bytes, maps and decimals must be replaced in the data before this schema is applied. */
  readonly replacesBuiltIns: boolean
  readonly #byProjection = new Map<string | undefined, ProjectedResponseSchema>()

  constructor(
    private readonly context: SchemaContext,
    readonly modelled: ModelledSchema,
    /** Its key in `schema.response`. */
    readonly status: string,
    /** Its key in `content`, if the response has a schema for each media type. */
    readonly key: string | undefined,
  ) {
    const { shape, exact } = modelled.model
    // A library such as Zod has its own types for bytes and maps, and its serializer checks them.
    this.replacesBuiltIns = isJsonSchema(modelled.schema)
      ? !exact || takesSpecialValueAnywhere(shape)
      : hasDecimals(shape)
    this.describesFinishedBody = key !== undefined && !/json|\*/.test(key) && acceptsOnlyStrings(shape)
  }

  forProjection(projection: string | undefined): ProjectedResponseSchema {
    let projected = this.#byProjection.get(projection)
    if (!projected) {
      const { context, modelled } = this
      const shape = modelled.projected(context.settings.projections, projection)
      const rules = modelled.model.exact && shape.kind !== 'any' ? context.rules : undefined
      this.#byProjection.set(
        projection,
        (projected = new ProjectedResponseSchema(
          shape,
          shape !== modelled.model.shape,
          rules,
          context.settings,
        )),
      )
    }
    return projected
  }
}

/** The response schemas of a route. */
export class ResponseSchemas {
  readonly all: readonly ResponseSchema[]
  /** True if Fastify's own serializer writes the correct JSON for every response of the route. */
  readonly canUseFastifyJson: boolean
  /** True if options change the data or its layout in every response, or Fastify cannot write one of the schemas. */
  readonly reshaped: boolean
  /** True if a schema has `x-rows`. A handler may return iterables for the lists that this keyword names. */
  readonly hasEnvelope: boolean
  readonly #byStatus = new Map<string, SchemasByMediaType<ResponseSchema>>()
  /** Caches the schemas for each status code that has been sent, including matches of `2xx` and `default`. */
  readonly #byCode = new Map<number, SchemasByMediaType<ResponseSchema>>()

  constructor({ options, scope }: Route, { settings, schemas, rules }: SchemaContext) {
    const context = { settings, schemas, rules }
    for (const [name, response] of Object.entries(options.schema?.response ?? {})) {
      const status = name.toLowerCase()
      const create = (schema: unknown, key: string | undefined) =>
        new ResponseSchema(context, schemas.get(schema, 'output', scope), status, key)
      this.#byStatus.set(status, new SchemasByMediaType(response, create))
    }
    this.all = [...this.#byStatus.values()].flatMap((content) => [...content.entries.values()])
    this.reshaped =
      settings.omitNulls ||
      settings.pretty ||
      settings.serializers.length > 0 ||
      this.all.some(({ modelled }) => needsOwnWriter(modelled.model.shape))
    const hidesNothing = ({ modelled, key }: ResponseSchema) =>
      key === undefined && modelled.projected({}, undefined) === modelled.model.shape
    this.hasEnvelope = this.all.some(({ modelled }) => envelopeOf(modelled.model.shape) !== undefined)
    this.canUseFastifyJson =
      !this.reshaped && !this.hasEnvelope && !options.fields && this.all.every(hidesNothing)
  }

  /**
   * Finds the schema for data with this status, as Fastify does. It returns a schema that describes a finished text
   * only if the status has no other.
   */
  find(status: number, offer: Offer): ResponseSchema | undefined {
    const content = this.#byCode.get(status) ?? this.#lookUp(status)
    const responseSchema = content?.for(offer)
    return responseSchema?.describesFinishedBody
      ? (content!.for(offer, (each) => !each.describesFinishedBody) ?? responseSchema)
      : responseSchema
  }

  #lookUp(status: number): SchemasByMediaType<ResponseSchema> | undefined {
    const code = String(status)
    const content =
      this.#byStatus.get(code) ?? this.#byStatus.get(`${code[0]}xx`) ?? this.#byStatus.get('default')
    if (content) this.#byCode.set(status, content)
    return content
  }

  /** Returns each status together with its schema for an offer. */
  forOffer(offer: Offer): [status: string, output: ResponseSchema][] {
    return [...this.#byStatus].flatMap(([status, content]) => {
      const responseSchema = content.for(offer)
      return responseSchema ? [[status, responseSchema] as [string, ResponseSchema]] : []
    })
  }

  /** Whether the schema of a successful response describes exactly this media type as a finished text. */
  describesFinishedBody({ mediaType }: Offer): boolean {
    return this.all.some(
      (each) => each.describesFinishedBody && each.key === mediaType && !/^[45]/.test(each.status),
    )
  }
}
