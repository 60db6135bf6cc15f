import { readStateOf } from '@fastify-conneg/model/internal/reading'
import { generatedFormatOf, withGeneratedFormat } from '@fastify-conneg/model/internal/writing'
import Fastify from 'fastify'
import conneg, { type Converter, type ReadContext } from 'fastify-conneg'

/** A converter's reader and writer, bound to one value and to the contexts of a real request. */
export interface Codec {
  write: () => unknown
  read: () => unknown
  body: Buffer
}

/** Gives each repeated read a new budget, as a new request would have. */
function renewed(context: ReadContext): ReadContext {
  Object.assign(readStateOf(context)!, { budget: undefined, usage: undefined })
  return context
}

/** Sends a value through an app once, and records the app's exact calls to the converter so they can be repeated. */
export async function codecOf(
  converter: Converter,
  schema: object | undefined,
  value: unknown,
  sent?: { type: string; body: Buffer },
): Promise<Codec> {
  const codec: Partial<Codec> = {}
  const spy: Converter = {
    ...converter,
    read:
      converter.read && ((bytes, context) => (codec.read = () => converter.read!(bytes, renewed(context)))()),
    write: converter.write && ((data, context) => (codec.write = () => converter.write!(data, context))()),
    compile(shape, values) {
      const write = converter.compile?.(shape, values)
      return write && ((input, context) => (codec.write = () => write(input, context))())
    },
  }
  const format = generatedFormatOf(converter, 'write')
  if (format) {
    withGeneratedFormat(spy, {
      takesPlainData: format.takesPlainData ?? false,
      write(input, context, codegenContext) {
        codec.write = () => format.write(input, context, codegenContext)!.toText()
        return format.write(input, context, codegenContext)
      },
    })
  }
  const app = Fastify()
  await app.register(conneg, { converters: [spy] })
  if (converter.write)
    app.get(
      '/',
      { produces: converter.name, schema: schema && { response: { 200: schema } } },
      async () => value,
    )
  if (converter.read)
    app.post('/', { consumes: converter.name, schema: schema && { body: schema } }, async () => 'read')

  const expectOk = ({ statusCode, body }: { statusCode: number; body: string }) => {
    if (statusCode !== 200) throw new Error(`${converter.name} gave ${statusCode}: ${body}`)
  }
  const written = converter.write && (await app.inject('/?callback=show'))
  if (written) expectOk(written)
  const { type, body } = sent ?? { type: String(written!.headers['content-type']), body: written!.rawPayload }
  if (converter.read)
    expectOk(await app.inject({ method: 'POST', url: '/', headers: { 'content-type': type }, payload: body }))
  return { ...codec, body } as Codec
}
