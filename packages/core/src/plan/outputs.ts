import type { Converter, Shape, WriteContext } from '@fastify-conneg/model'
import {
  envelopeOf,
  generatingOf,
  hasDecimals,
  Job,
  needsOwnWriter,
  Shaping,
  Writers,
  type Order,
  isJsonSchema,
  isText,
  takesBuiltIns,
  type FastifyRules,
  type Offer,
  type Pen,
} from '@fastify-conneg/model/internal'
import type { Settings } from './options.js'
import type { Route } from './route.js'
import { Content, type ModelledSchema, type SchemaCache } from './schemas.js'

type CompiledWriter = (value: unknown, context: WriteContext) => string | string[]

interface Sources {
  settings: Settings
  schemas: SchemaCache
  rules: FastifyRules | undefined
}

// Routes that share a schema also share its shapes, and therefore its compiled writers.
const writers = new WeakMap<Shape, Map<Converter, CompiledWriter | undefined>>()

/** One response schema under one projection, with its cached writers. */
export class OutputView {
  readonly #writers = new Map<string, Writers>()
  readonly #byOffer = new WeakMap<Offer, Writers>()
  #latestPen: { offer: Offer; pen: Pen | undefined } | undefined
  #dataWriters: Writers | undefined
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
    return (this.#matchesFastify ??= this.rules?.predictsText(this.shape) ?? false)
  }

  /** Returns the generated writers for values that come straight from a handler. `rules` must be set. */
  writersFor(offer: Offer): Writers {
    let writers = this.#byOffer.get(offer)
    if (writers) return writers
    const { serializers, omitNulls } = this.settings
    const [order, namesBranches] = [orderOf(offer), showsBranchesIn(offer)]
    // A `Content-Type` that the app sets creates a new offer for one response. This key lets it reuse existing
    // writers.
    const key = `${order} ${namesBranches}`
    writers =
      this.#writers.get(key) ??
      new Writers(new Shaping({ rules: this.rules!, order, serializers, omitNulls, namesBranches }))
    this.#writers.set(key, writers)
    this.#byOffer.set(offer, writers)
    return writers
  }

  /**
   * Returns the offer's writer for a handler's whole value, if the format has a writer that does not depend on the
   * request.
   */
  penFor(offer: Offer): Pen | undefined {
    if (this.#latestPen?.offer === offer) return this.#latestPen.pen
    const { converter, charset } = offer
    const isGenerated = this.rules && converter && charset === 'utf-8' && !this.settings.pretty
    const format = isGenerated ? generatingOf(converter, 'write') : undefined
    const pen = format?.pen?.(new Job(this.writersFor(offer), this.shape, undefined))
    this.#latestPen = { offer, pen }
    return pen
  }

  /** The generated writers for plain data. */
  get dataWriters(): Writers {
    return (this.#dataWriters ??= new Writers(undefined))
  }

  compiledWriter(converter: Converter): CompiledWriter | undefined {
    if (!this.rules || !converter.compile) return undefined
    let compiled = writers.get(this.shape)
    if (!compiled) writers.set(this.shape, (compiled = new Map<Converter, CompiledWriter | undefined>()))
    if (!compiled.has(converter)) compiled.set(converter, converter.compile(this.shape, this.rules))
    return compiled.get(converter)
  }
}

export function orderOf(offer: Offer): Order {
  return offer.parsed.subtype.endsWith('json') ? 'required first' : 'schema'
}

export function showsBranchesIn(offer: Offer): boolean {
  return offer.parsed.subtype.endsWith('xml')
}

/** One response schema of a route. */
export class Output {
  /**
   * True for a string schema under a type such as `text/csv`. Such a schema describes a finished body, and not data.
   */
  readonly documentsText: boolean
  /** True if bytes, maps and decimals must be replaced in the data before this schema is applied. */
  readonly takesBuiltIns: boolean
  readonly #views = new Map<string | undefined, OutputView>()

  constructor(
    private readonly sources: Sources,
    readonly modelled: ModelledSchema,
    /** Its key in `schema.response`. */
    readonly status: string,
    /** Its key in `content`, if the response has a schema for each media type. */
    readonly key: string | undefined,
  ) {
    const { shape, exact } = modelled.model
    // A library such as Zod has its own types for bytes and maps, and its serializer checks them.
    this.takesBuiltIns = isJsonSchema(modelled.schema) ? !exact || takesBuiltIns(shape) : hasDecimals(shape)
    this.documentsText = key !== undefined && !/json|\*/.test(key) && isText(shape)
  }

  view(projection: string | undefined): OutputView {
    let view = this.#views.get(projection)
    if (!view) {
      const { sources, modelled } = this
      const shape = modelled.projected(sources.settings.projections, projection)
      const rules = modelled.model.exact && shape.kind !== 'any' ? sources.rules : undefined
      this.#views.set(
        projection,
        (view = new OutputView(shape, shape !== modelled.model.shape, rules, sources.settings)),
      )
    }
    return view
  }
}

/** The response schemas of a route. */
export class Outputs {
  readonly all: readonly Output[]
  /** True if Fastify's own serializer writes the correct JSON for every response of the route. */
  readonly untouched: boolean
  /** True if options change the data or its layout in every response, or Fastify cannot write one of the schemas. */
  readonly reshaped: boolean
  /** True if a schema has `x-rows`. A handler may return iterables for the lists that this keyword names. */
  readonly hasEnvelope: boolean
  readonly #byStatus = new Map<string, Content<Output>>()
  /** Caches the schemas for each status code that has been sent, including matches of `2xx` and `default`. */
  readonly #byCode = new Map<number, Content<Output>>()

  constructor({ options, scope }: Route, { settings, schemas, rules }: Sources) {
    const sources = { settings, schemas, rules }
    for (const [name, response] of Object.entries(options.schema?.response ?? {})) {
      const status = name.toLowerCase()
      const create = (schema: unknown, key: string | undefined) =>
        new Output(sources, schemas.get(schema, 'output', scope), status, key)
      this.#byStatus.set(status, new Content(response, create))
    }
    this.all = [...this.#byStatus.values()].flatMap((content) => [...content.entries.values()])
    this.reshaped =
      settings.omitNulls ||
      settings.pretty ||
      settings.serializers.length > 0 ||
      this.all.some(({ modelled }) => needsOwnWriter(modelled.model.shape))
    const plain = ({ modelled, key }: Output) =>
      key === undefined && modelled.projected({}, undefined) === modelled.model.shape
    this.hasEnvelope = this.all.some(({ modelled }) => envelopeOf(modelled.model.shape) !== undefined)
    this.untouched = !this.reshaped && !this.hasEnvelope && !options.fields && this.all.every(plain)
  }

  /**
   * Finds the schema for data with this status, as Fastify does. It returns a schema that describes a finished text
   * only if the status has no other.
   */
  find(status: number, offer: Offer): Output | undefined {
    const content = this.#byCode.get(status) ?? this.#lookUp(status)
    const output = content?.for(offer)
    return output?.documentsText ? (content!.for(offer, (each) => !each.documentsText) ?? output) : output
  }

  #lookUp(status: number): Content<Output> | undefined {
    const code = String(status)
    const content =
      this.#byStatus.get(code) ?? this.#byStatus.get(`${code[0]}xx`) ?? this.#byStatus.get('default')
    if (content) this.#byCode.set(status, content)
    return content
  }

  /** Returns each status together with its schema for an offer. */
  forOffer(offer: Offer): [status: string, output: Output][] {
    return [...this.#byStatus].flatMap(([status, content]) => {
      const output = content.for(offer)
      return output ? [[status, output] as [string, Output]] : []
    })
  }

  /** Whether the schema of a successful response describes exactly this media type as a finished text. */
  documentsText({ mediaType }: Offer): boolean {
    return this.all.some((each) => each.documentsText && each.key === mediaType && !/^[45]/.test(each.status))
  }
}
