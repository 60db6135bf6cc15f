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

/**
 * Shapes a handler's value into the plain data that one response may contain, whatever its format. It applies the
 * `serializers`, the response schema, the projection, the field selection and `omitNulls`.
 */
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

  /** True if a custom serializer is used in place of the schema. */
  get appSerializes(): boolean {
    const { outlet, output } = this
    return outlet.ownSerializer !== undefined || (output !== undefined && outlet.hasReplySerializer)
  }

  /** True if the route's options or the client's field selection change the data or its layout. */
  get reshapes(): boolean {
    return this.selection !== undefined || this.outlet.exchange.plan.outputs.reshaped
  }

  /** The output of a custom serializer, if `apply` has failed because that output was not JSON. */
  get ownBody(): unknown {
    return this.#ownBody
  }

  /** Serializes a value with the app's custom serializer, or else as Fastify does. */
  serialize(value: unknown): unknown {
    if (!this.output || this.appSerializes) return this.outlet.serialize(value)
    return this.view ? this.bySchema(value) : JSON.stringify(value)
  }

  /** Serializes a value with the function that Fastify has compiled for the schema. */
  bySchema(value: unknown): string {
    const { status, key } = this.output!
    return this.outlet.reply.getSerializationFunction(status, key)!(value as Record<string, unknown>)
  }

  /** The rules by which the schema shapes a value. `undefined` if they are unknown, or a custom serializer is used. */
  get #rules(): FastifyRules | undefined {
    const rules = this.view?.rules
    return rules && !this.appSerializes ? rules : undefined
  }

  /** The writer from the converter's `compile()`. It can be used only if nothing but the schema shapes the value. */
  compiledWriter(converter: Converter): ReturnType<OutputView['compiledWriter']> {
    const { omitNulls, pretty } = this.#settings
    return omitNulls || pretty || this.selection || !this.#rules
      ? undefined
      : this.view!.compiledWriter(converter)
  }

  /** The route's cached writer. It can be used only if the projection is all that varies from request to request. */
  get pen(): Pen | undefined {
    return this.#rules && !this.selection ? this.view!.penFor(this.offer) : undefined
  }

  /**
   * The context for writing a value, or a row of the given `shape`, with generated code. If the context expects plain
   * data, the caller must filter the value first.
   */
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
      // Use the unprojected shape, because Fastify's serializer reads hidden properties too.
      return applySerializers(value, [this.wholeShape], serializers)
    } catch (error) {
      throw this.#rules ? placeMismatch(error, value, this.shape, this.#rules) : error
    }
  }

  /** The shape before projection, which includes the hidden properties. */
  get wholeShape(): Shape {
    return this.view ? this.output!.modelled.model.shape : anyShape
  }

  /** Removes the properties that the projection hides, for a serializer that does not know the schema. */
  hide(value: unknown): unknown {
    return this.view?.hides ? prune(value, [this.shape]) : value
  }

  apply(value: unknown): unknown {
    return this.#apply(value, jsonData)
  }

  /**
   * Like `apply`, but the result may contain the handler's own objects. The writer must not keep or change the data.
   */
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

  /**
   * Filters through the schema's serializer. That gets the whole value, because the schema may require hidden
   * properties. If the serializer moves properties, the hidden ones cannot be found in its output. It then runs again
   * on the value without them.
   */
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

  /** Creates the converter's context. `data` is the result of `apply`. */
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
