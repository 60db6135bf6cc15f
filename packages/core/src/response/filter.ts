import type { Converter, Shape, WriteContext } from '@fastify-conneg/model'
import {
  aimAtRows,
  anyShape,
  applySerializers,
  ASK,
  asWritten,
  connegError,
  holdsBuiltIns,
  isJsonData,
  isJsonSchema,
  Job,
  keepsPlaces,
  Writers,
  jsonData,
  Mask,
  type FastifyRules,
  type Generating,
  noteBranches,
  parseJson,
  placeMismatch,
  prune,
  selectData,
  selectShape,
  showsBranches,
  withoutNulls,
  type Asking,
  type Offer,
  type Pen,
  type Selection,
} from '@fastify-conneg/model/internal'
import type { Settings } from '../plan/options.js'
import { orderOf, showsBranchesIn, type Output, type OutputView } from '../plan/outputs.js'
import { watchHeaders } from '../request/vary.js'
import type { Outlet } from './outlet.js'

const untypedWriters = new Writers(undefined)

const shareData = (value: unknown) => (isJsonData(value) ? value : jsonData(value))

/** Turns a handler's value into the plain data that one response may carry, whatever its format. */
export class Filter {
  readonly output: Output | undefined
  readonly view: OutputView | undefined
  readonly shape: Shape
  readonly selection: Selection | undefined
  readonly #settings: Settings
  #ownBody: unknown = undefined

  constructor(
    private readonly outlet: Outlet,
    private readonly offer: Offer,
  ) {
    const { plan, projection, selection } = outlet.exchange
    const status = outlet.reply.statusCode
    this.#settings = plan.settings
    this.output = plan.outputs.find(status, offer)
    this.view = this.output?.documentsText ? undefined : this.output?.view(projection)
    this.shape = this.view?.shape ?? anyShape
    this.selection = status < 300 ? selection : undefined
  }

  /** True if a serializer of the app's stands in for the schema. */
  get appSerializes(): boolean {
    const { outlet, output } = this
    return outlet.ownSerializer !== undefined || (output !== undefined && outlet.hasReplySerializer)
  }

  /** True if options or the client change the data or its layout. */
  get reshapes(): boolean {
    return this.selection !== undefined || this.outlet.exchange.plan.outputs.reshaped
  }

  /** What a serializer of the app's has given in place of JSON, if `apply` has failed for that. */
  get ownBody(): unknown {
    return this.#ownBody
  }

  /** What Fastify's serializer, or the app's, makes of a value. */
  serialize(value: unknown): unknown {
    if (!this.output || this.appSerializes) return this.outlet.serialize(value)
    return this.view ? this.bySchema(value) : JSON.stringify(value)
  }

  /** The JSON of the function that Fastify has compiled for the schema. */
  bySchema(value: unknown): string {
    const { status, key } = this.output!
    return this.outlet.reply.getSerializationFunction(status, key)!(value as Record<string, unknown>)
  }

  /** The rules by which the schema shapes a value, if they are known and no serializer of the app's stands in for them. */
  get #rules(): FastifyRules | undefined {
    const rules = this.view?.rules
    return rules && !this.appSerializes ? rules : undefined
  }

  /** A converter's own writer for the handler's value, if nothing but the schema shapes it. */
  compiledWriter(converter: Converter): ReturnType<OutputView['compiledWriter']> {
    const { omitNulls, pretty } = this.#settings
    return omitNulls || pretty || this.selection || !this.#rules
      ? undefined
      : this.view!.compiledWriter(converter)
  }

  /** The route's ready writer for the handler's value, if nothing of this request shapes that but its projection. */
  get pen(): Pen | undefined {
    return this.#rules && !this.selection ? this.view!.penFor(this.offer) : undefined
  }

  /** The job of writing a value, or a row of this `shape`, with generated code. It may need `apply` first. */
  job(format: Generating, value: unknown, shape = this.shape): Job | undefined {
    const { view, offer, selection } = this
    if (offer.charset !== 'utf-8') return undefined
    if (this.#rules)
      return new Job(
        view!.writersFor(offer),
        shape,
        Mask.of(selection && aimAtRows(selection, this.shape, value)),
      )
    return format.takesData && !selection
      ? new Job(view?.dataWriters ?? untypedWriters, shape, undefined)
      : undefined
  }

  /** The value with the `serializers` applied. */
  substitute(value: unknown): unknown {
    const { serializers } = this.#settings
    if (serializers.length === 0 && !(this.output?.takesBuiltIns && holdsBuiltIns(value, this.wholeShape)))
      return value
    try {
      // The unprojected shape, since Fastify's serializer reads hidden properties too.
      return applySerializers(value, [this.wholeShape], serializers)
    } catch (error) {
      throw this.#rules ? placeMismatch(error, value, this.shape, this.#rules) : error
    }
  }

  /** The shape with what the projection hides. */
  get wholeShape(): Shape {
    return this.view ? this.output!.modelled.model.shape : anyShape
  }

  /** The value without what the projection hides, for a serializer that knows no schema. */
  hide(value: unknown): unknown {
    return this.view?.hides ? prune(value, [this.shape]) : value
  }

  apply(value: unknown): unknown {
    return this.#apply(value, jsonData)
  }

  /** The same for a writer that neither keeps nor changes the data, which may so be the handler's own objects. */
  lend(value: unknown): unknown {
    return this.#apply(value, shareData)
  }

  #apply(value: unknown, dataOf: (value: unknown) => unknown): unknown {
    const source = this.substitute(value)
    let data = this.#toPlain(source, dataOf)
    if (this.selection) data = selectData(data, aimAtRows(this.selection, this.shape, data))
    if (this.#settings.omitNulls) data = withoutNulls(data)
    if (showsBranchesIn(this.offer) && showsBranches(this.wholeShape))
      noteBranches(source, data, this.wholeShape, this.#rules)
    return data
  }

  #toPlain(value: unknown, dataOf: (value: unknown) => unknown): unknown {
    const rules = this.#rules
    if (rules) return this.#byRules(rules, value)
    if (this.view && !this.appSerializes) {
      const encode = this.outlet.encoderOf(this.output!)
      // Fastify chooses a branch before it calls `toJSON`.
      const isGuarded = this.view.hides && isJsonSchema(this.output!.modelled.schema)
      const source = isGuarded ? asWritten(value, this.wholeShape) : value
      return this.hide((encode && dataOf(encode(source))) ?? this.#compiled(source))
    }
    const isLeftToJson = !this.appSerializes && (this.output !== undefined || !this.outlet.hasReplySerializer)
    return (isLeftToJson ? dataOf(value) : undefined) ?? this.#parse(this.serialize(this.hide(value)))
  }

  #byRules(rules: FastifyRules, value: unknown): unknown {
    try {
      return rules.plain(this.shape, orderOf(this.offer))(value)
    } catch (error) {
      throw placeMismatch(error, value, this.shape, rules)
    }
  }

  /** The schema's function gets the whole value, since it may require what is hidden. Not so one that moves things out of reach. */
  #compiled(value: unknown): unknown {
    const data = this.#parse(this.bySchema(value))
    const canHide = !this.view!.hides || keepsPlaces(data, value, [this.wholeShape])
    return canHide ? data : this.#parse(this.bySchema(this.hide(value)))
  }

  #parse(serialized: unknown): unknown {
    try {
      return parseJson(
        typeof serialized === 'string' ? serialized : Buffer.from(serialized as Uint8Array).toString(),
      )
    } catch (cause) {
      this.#ownBody = serialized
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        "The route's serializer gave no JSON, so its output cannot be converted.",
        { cause },
      )
    }
  }

  /** The context for writing `data`, which `apply` has given. */
  context(data?: unknown): WriteContext & Asking {
    const { offer, selection, shape } = this
    const { exchange } = this.outlet
    const context: WriteContext & Asking = {
      mediaType: offer.parsed.essence,
      parameters: offer.parsed.parameters,
      charset: offer.charset,
      pretty: this.#settings.pretty,
      schema: this.output?.modelled.schema,
      shape: selection ? selectShape(shape, aimAtRows(selection, shape, data)) : shape,
      request: exchange.request,
    }
    // A computed key would make the whole literal slow.
    context[ASK] = (question) => watchHeaders(exchange.request, exchange, question)
    return context
  }
}
