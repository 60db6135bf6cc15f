import type { Converter, Shape, WriteContext } from '@fastify-conneg/model'
import { compilePlain, type FastifyRules, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Plan } from '../plan/plan.js'
import { Content, type ModelledSchema } from '../plan/schemas.js'
import { appSerializesReplies } from './own-serializer.js'

type CompiledWriter = (value: unknown, context: WriteContext) => string | string[]

// Routes that share a schema share its shapes, and so its compiled writers.
const writers = new WeakMap<Shape, Map<Converter, CompiledWriter | undefined>>()

/** One response schema under one projection. */
export class OutputView {
  #json: ((value: unknown) => unknown) | undefined

  constructor(
    readonly shape: Shape,
    readonly hides: boolean,
    /** Absent if only the output of Fastify's serializer can tell what the schema lets through. */
    readonly rules: FastifyRules | undefined,
  ) {}

  compiledWriter(converter: Converter): CompiledWriter | undefined {
    if (!this.rules || !converter.compile) return undefined
    let compiled = writers.get(this.shape)
    if (!compiled) writers.set(this.shape, (compiled = new Map<Converter, CompiledWriter | undefined>()))
    if (!compiled.has(converter)) compiled.set(converter, converter.compile(this.shape, this.rules))
    return compiled.get(converter)
  }

  /** Copies a value's data. JSON keeps the order of Fastify's own output, and other formats take the schema's. */
  copier(forJson: boolean): ((value: unknown) => unknown) | undefined {
    if (!this.rules) return undefined
    return forJson
      ? (this.#json ??= compilePlain(this.shape, this.rules, 'required first'))
      : this.rules.plain(this.shape)
  }
}

/** One response schema of a route. */
export class Output {
  readonly #views = new Map<string | undefined, OutputView>()
  #appSerializes: boolean | undefined

  constructor(
    private readonly plan: Plan,
    readonly modelled: ModelledSchema,
    /** Its key in `schema.response`. */
    readonly status: string,
    /** Its key in `content`, if the response has a schema for each media type. */
    readonly key: string | undefined,
  ) {}

  view(projection: string | undefined): OutputView {
    let view = this.#views.get(projection)
    if (!view) {
      const { plan, modelled } = this
      const shape = modelled.projected(plan.settings.projections, projection)
      const rules = modelled.model.exact && shape.kind !== 'any' ? plan.core.rulesFor(plan.route) : undefined
      this.#views.set(projection, (view = new OutputView(shape, shape !== modelled.model.shape, rules)))
    }
    return view
  }

  /** The function that Fastify has compiled for this schema. */
  serializer(reply: FastifyReply): (value: unknown) => string {
    return reply.getSerializationFunction(this.status, this.key) as (value: unknown) => string
  }

  /** Whether `setReplySerializer` has put a function of the app's in this schema's place. */
  appSerializes(reply: FastifyReply): boolean {
    return (this.#appSerializes ??= appSerializesReplies(
      reply,
      this.serializer(reply),
      this.key !== undefined,
    ))
  }
}

/** The response schemas of a route. */
export class Outputs {
  readonly all: readonly Output[]
  /** True if Fastify's own JSON is right for every response of the route. */
  readonly untouched: boolean
  /** True if options change the data or its layout in every response. */
  readonly reshaped: boolean
  readonly #byStatus = new Map<string, Content<Output>>()

  constructor(plan: Plan) {
    const { route, core, settings } = plan
    for (const [name, response] of Object.entries(route.options.schema?.response ?? {})) {
      const status = name.toLowerCase()
      this.#byStatus.set(
        status,
        new Content(
          response,
          (schema, key) => new Output(plan, core.schemas.get(schema, 'output', route.scope), status, key),
        ),
      )
    }
    this.all = [...this.#byStatus.values()].flatMap((content) => [...content.entries.values()])
    this.reshaped = settings.omitNulls || settings.pretty || settings.serializers.length > 0
    const plain = ({ modelled, key }: Output) =>
      key === undefined && modelled.projected({}, undefined) === modelled.model.shape
    this.untouched = !this.reshaped && !route.options.fields && this.all.every(plain)
  }

  /** The schema for a status, looked up as Fastify does. */
  find(status: number, offer: Offer): Output | undefined {
    if (this.#byStatus.size === 0) return undefined
    const code = String(status)
    return (
      this.#byStatus.get(code) ??
      this.#byStatus.get(`${code[0]}xx`) ??
      this.#byStatus.get('default')
    )?.for(offer)
  }

  /** Each status with its schema for an offer. */
  forOffer(offer: Offer): [status: string, output: Output][] {
    return [...this.#byStatus].flatMap(([status, content]) => {
      const output = content.for(offer)
      return output ? [[status, output] as [string, Output]] : []
    })
  }
}
