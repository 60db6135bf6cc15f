import type { Converter, Shape, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { isPlainData, parseJson, toPlainData } from '@fastify-conneg/model/internal/data'
import { anyShape, isJsonSchema } from '@fastify-conneg/model/internal/schema'
import {
  applySerializers,
  containsSpecialValues,
  hasSameStructure,
  locateWriteError,
  recordBranches,
  removeHidden,
  selectData,
  selectionForRows,
  selectShape,
  withoutNulls,
  withToJsonApplied,
  xmlDependsOnBranch,
  type FastifyRules,
  type FieldSelection,
} from '@fastify-conneg/model/internal/shaping'
import {
  CodegenContext,
  FieldMask,
  TRACK_HEADERS,
  WriterCache,
  type CachedWriter,
  type GeneratedFormat,
  type HeaderTrackingContext,
} from '@fastify-conneg/model/internal/writing'
import type { Settings } from '../../plan/options.js'
import {
  namesUnionBranches,
  propertyOrderOf,
  type ProjectedResponseSchema,
  type ResponseSchema,
} from '../../plan/response-schemas.js'
import { varyOnReadHeaders } from '../../request/negotiation/vary.js'
import type { ReplyAdapter } from '../reply-adapter.js'

const untypedWriters = new WriterCache(undefined)

const toDataWithoutCopy = (value: unknown) => (isPlainData(value) ? value : toPlainData(value))

/**
 * Shapes a handler's value into the plain data that one response may contain, whatever its format. It applies the
 * `serializers`, the response schema, the projection, the field selection and `omitNulls`.
 */
export class ResponseFilter {
  readonly responseSchema: ResponseSchema | undefined
  readonly projected: ProjectedResponseSchema | undefined
  readonly shape: Shape
  readonly selection: FieldSelection | undefined
  readonly #settings: Settings
  #customBody: unknown = undefined

  constructor(
    private readonly adapter: ReplyAdapter,
    private readonly offer: Offer,
  ) {
    const { plan, projection, selection } = adapter.exchange
    const status = adapter.reply.statusCode
    this.#settings = plan.settings
    this.responseSchema = plan.responseSchemas.find(status, offer)
    this.projected = this.responseSchema?.describesFinishedBody
      ? undefined
      : this.responseSchema?.forProjection(projection)
    this.shape = this.projected?.shape ?? anyShape
    this.selection = status < 300 ? selection : undefined
  }

  /** True if a custom serializer is used in place of the schema. */
  get usesCustomSerializer(): boolean {
    const { adapter, responseSchema } = this
    return (
      adapter.customSerializer !== undefined || (responseSchema !== undefined && adapter.hasReplySerializer)
    )
  }

  /** True if the route's options or the client's field selection change the data or its layout. */
  get reshapes(): boolean {
    return this.selection !== undefined || this.adapter.exchange.plan.responseSchemas.reshaped
  }

  /** The output of a custom serializer, if `apply` has failed because that output was not JSON. */
  get customBody(): unknown {
    return this.#customBody
  }

  /** Serializes a value with the app's custom serializer, or else as Fastify does. */
  serialize(value: unknown): unknown {
    if (!this.responseSchema || this.usesCustomSerializer) return this.adapter.serialize(value)
    return this.projected ? this.serializeWithSchema(value) : JSON.stringify(value)
  }

  /** Serializes a value with the function that Fastify has compiled for the schema. */
  serializeWithSchema(value: unknown): string {
    const { status, key } = this.responseSchema!
    return this.adapter.reply.getSerializationFunction(status, key)!(value as Record<string, unknown>)
  }

  /** The rules by which the schema shapes a value. `undefined` if they are unknown, or a custom serializer is used. */
  get #rules(): FastifyRules | undefined {
    const rules = this.projected?.rules
    return rules && !this.usesCustomSerializer ? rules : undefined
  }

  /** The writer from the converter's `compile()`. It can be used only if nothing but the schema shapes the value. */
  compiledWriter(converter: Converter): ReturnType<ProjectedResponseSchema['compiledWriter']> {
    const { omitNulls, pretty } = this.#settings
    return omitNulls || pretty || this.selection || !this.#rules
      ? undefined
      : this.projected!.compiledWriter(converter)
  }

  /** The route's cached writer. It can be used only if the projection is all that varies from request to request. */
  get cachedWriter(): CachedWriter | undefined {
    return this.#rules && !this.selection ? this.projected!.cachedWriterFor(this.offer) : undefined
  }

  /**
   * The context for writing a value, or a row of the given `shape`, with generated code. If the context expects plain
   * data, the caller must filter the value first.
   */
  codegenContext(format: GeneratedFormat, value: unknown, shape = this.shape): CodegenContext | undefined {
    const { projected, offer, selection } = this
    if (offer.charset !== 'utf-8') return undefined
    if (this.#rules)
      return new CodegenContext(
        projected!.writersFor(offer),
        shape,
        FieldMask.of(selection && selectionForRows(selection, this.shape, value)),
      )
    return format.takesPlainData && !selection
      ? new CodegenContext(projected?.dataWriters ?? untypedWriters, shape, undefined)
      : undefined
  }

  /** The value with the `serializers` applied. */
  applySerializers(value: unknown): unknown {
    const { serializers } = this.#settings
    if (
      serializers.length === 0 &&
      !(this.responseSchema?.replacesBuiltIns && containsSpecialValues(value, this.unprojectedShape))
    )
      return value
    try {
      // Use the unprojected shape, because Fastify's serializer reads hidden properties too.
      return applySerializers(value, [this.unprojectedShape], serializers)
    } catch (error) {
      throw this.#rules ? locateWriteError(error, value, this.shape, this.#rules) : error
    }
  }

  /** The shape before projection, which includes the hidden properties. */
  get unprojectedShape(): Shape {
    return this.projected ? this.responseSchema!.modelled.model.shape : anyShape
  }

  /** Removes the properties that the projection hides, for a serializer that does not know the schema. */
  hide(value: unknown): unknown {
    return this.projected?.hides ? removeHidden(value, [this.shape]) : value
  }

  apply(value: unknown): unknown {
    return this.#apply(value, toPlainData)
  }

  /**
   * Like `apply`, but the result may contain the handler's own objects. The writer must not keep or change the data.
   */
  applyWithoutCopy(value: unknown): unknown {
    return this.#apply(value, toDataWithoutCopy)
  }

  #apply(value: unknown, toData: (value: unknown) => unknown): unknown {
    const source = this.applySerializers(value)
    let data = this.#toPlainData(source, toData)
    if (this.selection) data = selectData(data, selectionForRows(this.selection, this.shape, data))
    if (this.#settings.omitNulls) data = withoutNulls(data)
    if (namesUnionBranches(this.offer) && xmlDependsOnBranch(this.unprojectedShape))
      recordBranches(source, data, this.unprojectedShape, this.#rules)
    return data
  }

  #toPlainData(value: unknown, toData: (value: unknown) => unknown): unknown {
    const rules = this.#rules
    if (rules) return this.#filterByRules(rules, value)
    if (this.projected && !this.usesCustomSerializer) {
      const encode = this.adapter.encoderOf(this.responseSchema!)
      // Fastify chooses a branch before it calls `toJSON`.
      const isGuarded = this.projected.hides && isJsonSchema(this.responseSchema!.modelled.schema)
      const source = isGuarded ? withToJsonApplied(value, this.unprojectedShape) : value
      return this.hide((encode && toData(encode(source))) ?? this.#filterBySerializer(source))
    }
    const isLeftToJson =
      !this.usesCustomSerializer && (this.responseSchema !== undefined || !this.adapter.hasReplySerializer)
    return (isLeftToJson ? toData(value) : undefined) ?? this.#parse(this.serialize(this.hide(value)))
  }

  #filterByRules(rules: FastifyRules, value: unknown): unknown {
    try {
      return rules.plain(this.shape, propertyOrderOf(this.offer))(value)
    } catch (error) {
      throw locateWriteError(error, value, this.shape, rules)
    }
  }

  /**
   * Filters through the schema's serializer. That gets the whole value, because the schema may require hidden
   * properties. If the serializer moves properties, the hidden ones cannot be found in its output. It then runs again
   * on the value without them.
   */
  #filterBySerializer(value: unknown): unknown {
    const data = this.#parse(this.serializeWithSchema(value))
    const canHide = !this.projected!.hides || hasSameStructure(data, value, [this.unprojectedShape])
    return canHide ? data : this.#parse(this.serializeWithSchema(this.hide(value)))
  }

  #parse(serialized: unknown): unknown {
    try {
      return parseJson(
        typeof serialized === 'string' ? serialized : Buffer.from(serialized as Uint8Array).toString(),
      )
    } catch (cause) {
      this.#customBody = serialized
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        "The route's serializer gave no JSON, so its output cannot be converted.",
        { cause },
      )
    }
  }

  /** Creates the converter's context. `data` is the result of `apply`. */
  context(data?: unknown): WriteContext & HeaderTrackingContext {
    const { offer, selection, shape } = this
    const { exchange } = this.adapter
    const context: WriteContext & HeaderTrackingContext = {
      mediaType: offer.parsed.essence,
      parameters: offer.parsed.parameters,
      charset: offer.charset,
      pretty: this.#settings.pretty,
      schema: this.responseSchema?.modelled.schema,
      shape: selection ? selectShape(shape, selectionForRows(selection, shape, data)) : shape,
      request: exchange.request,
    }
    // A computed key would make the whole literal slow.
    context[TRACK_HEADERS] = (callback) => varyOnReadHeaders(exchange.request, exchange, callback)
    return context
  }
}
