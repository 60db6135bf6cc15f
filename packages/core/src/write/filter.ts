import type { Shape, WriteContext } from '@fastify-conneg/model'
import {
  aimAtRows,
  anyShape,
  applySerializers,
  connegError,
  parseJson,
  prune,
  selectData,
  selectShape,
  withoutNulls,
  type Offer,
  type Selection,
} from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Exchange } from '../exchange.js'
import type { Output, OutputView } from './outputs.js'

/** Turns a handler's value into the plain data that one response may carry, whatever its format. */
export class Filter {
  readonly output: Output | undefined
  readonly view: OutputView | undefined
  readonly shape: Shape
  readonly selection: Selection | undefined

  constructor(
    private readonly exchange: Exchange,
    private readonly reply: FastifyReply,
    private readonly offer: Offer,
  ) {
    const status = reply.statusCode
    this.output = exchange.plan.outputs.find(status, offer)
    this.view = this.output?.view(exchange.projection)
    this.shape = this.view?.shape ?? anyShape
    this.selection = status < 300 ? exchange.selection : undefined
  }

  /** True if a serializer of the app's stands in for the schema. */
  get appSerializes(): boolean {
    return this.exchange.ownSerializer !== undefined || this.output?.appSerializes(this.reply) === true
  }

  /** The value with the `serializers` applied. */
  substitute(value: unknown): unknown {
    const { serializers } = this.exchange.plan.settings
    if (serializers.length === 0) return value
    // The unprojected shape, since Fastify's serializer reads hidden properties too.
    return applySerializers(value, [this.output?.modelled.model.shape ?? anyShape], serializers)
  }

  /** The value without what the projection hides, for a serializer that knows no schema. */
  hide(value: unknown): unknown {
    return this.view?.hides ? prune(value, [this.shape]) : value
  }

  apply(value: unknown): unknown {
    let data = this.#toPlain(this.substitute(value))
    if (this.selection) data = selectData(data, aimAtRows(this.selection, this.shape, data))
    return this.exchange.plan.settings.omitNulls ? withoutNulls(data) : data
  }

  #toPlain(value: unknown): unknown {
    const { output, view, reply } = this
    if (!output || !view || this.appSerializes) return parseOwn(reply.serialize(this.hide(value)))
    const copy = view.copier(this.offer.parsed.subtype.endsWith('json'))
    return copy ? copy(value) : this.hide(parseOwn(output.serializer(reply)(value)))
  }

  /** The context for writing `data`, which `apply` has given. */
  context(data?: unknown): WriteContext {
    const { exchange, offer, selection, shape } = this
    return {
      mediaType: offer.parsed.essence,
      parameters: offer.parsed.parameters,
      charset: offer.charset,
      pretty: exchange.plan.settings.pretty,
      schema: this.output?.modelled.schema,
      shape: selection ? selectShape(shape, aimAtRows(selection, shape, data)) : shape,
      request: exchange.request,
    }
  }
}

function parseOwn(serialized: unknown): unknown {
  try {
    return parseJson(
      typeof serialized === 'string' ? serialized : Buffer.from(serialized as Uint8Array).toString(),
    )
  } catch (cause) {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      "The route's serializer gave no JSON, so its output cannot be converted.",
      { cause },
    )
  }
}
