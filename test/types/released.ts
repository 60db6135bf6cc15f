// All of this compiles against version 0.1.0, and must go on doing so.
import {
  Type,
  type ArrayOptions,
  type IntegerOptions,
  type NumberOptions,
  type ObjectOptions,
  type SchemaOptions,
  type StringOptions,
  type TSchema,
} from '@sinclair/typebox'
import Fastify, {
  type FastifyInstance,
  type FastifyPluginAsync,
  type FastifyReply,
  type FastifyRequest,
  type FastifySchema,
  type RouteHandlerMethod,
  type RouteOptions,
  type RouteShorthandOptions,
} from 'fastify'
import conneg, {
  csv,
  form,
  forward,
  redirect,
  tsv,
  view,
  xml,
  type BodyOptions,
  type Client,
  type ConnegOptions,
  type Converter,
  type CoreOptions,
  type ExceptionHandler,
  type Formats,
  type Limits,
  type Negotiation,
  type RowWriter,
  type ReadContext,
  type ResponseProblem,
  type Revision,
  type Serializer,
  type ViewContext,
} from 'fastify-conneg'
import { z } from 'zod'
import { exactly, film, films, typebox, type Film } from './films.js'

const app = Fastify()

// Options and contracts
declare const options: ConnegOptions
export const classes: (abstract new (...args: never[]) => object)[] = options.serializers!.map(
  ({ type }) => type,
)
export const serializers: readonly Serializer[] | undefined = options.serializers
export const days: Serializer<Date> = { type: Date, write: (date) => date.getDay() }
export const isDate = (value: unknown) => value instanceof days.type && value.getDay()
app.register(conneg, { serializers: [days, { type: URL, write: (url) => String(url) }] })
export const narrower: [BodyOptions, CoreOptions, Omit<Negotiation, 'projection'>] = [
  options,
  options,
  options,
]
export const negotiation: Negotiation = { produces: 'json', consumes: ['xml'], projection: 'public' }
export const limits: Limits = { depth: 1, acceptRanges: 1, formKeys: 1, fieldSelectors: 1, expandedNodes: 1 }
export const writer: RowWriter = { start: () => '', row: (data) => String(data), end: () => '' }
const indented = (data: unknown, indent = 2) => JSON.stringify(data, null, indent)
export const writers: RowWriter[] = [
  { ...writer, row: JSON.stringify },
  { ...writer, row: indented },
]
export const lines = [1, 2].map(writer.row)
export const context: ViewContext = { locale: undefined, mediaType: 'text/html' }
export const factories: (() => Converter)[] = [csv, tsv, form, xml, () => csv({ bom: true })]
declare const names: string[]
export const formats: Formats[] = [names, names[0]!, 'application/pdf']
export const listed = (given: Formats): readonly string[] => (typeof given === 'string' ? [given] : given)
declare const { get: request, head }: Client
export const fakeClient: Client = {
  get: request,
  post: request,
  put: request,
  patch: request,
  delete: request,
  head,
}

// A converter that is called by the app, as in its own tests
const reading: ReadContext = {
  mediaType: 'application/xml',
  parameters: {},
  schema: undefined,
  shape: { kind: 'any', nullable: true, keywords: {} },
  limits,
  text: () => '<a/>',
  readPart: (bytes) => bytes,
}
xml().read!(Buffer.alloc(0), reading)
export const wrappers: Converter[] = [
  { ...xml(), read: (bytes: Buffer, given: ReadContext) => xml().read!(bytes, given) },
  { ...xml(), read: (bytes, given) => xml().read?.(bytes, { ...given, text: () => given.text().trim() }) },
]
export const reader: (bytes: Buffer, given: ReadContext) => unknown = xml().read!
export class Lines implements Converter {
  name = 'lines'
  mediaTypes = ['text/x-lines']
  read(_bytes: Buffer, given: ReadContext) {
    return given.text().split('\n')
  }
}

// The errors of other servers
declare const problem: ResponseProblem
export const casts = [
  problem.extensions.errors as Record<string, string[]>,
  problem.extensions.errors as { field: string; message: string }[],
  problem.extensions.errors as { pointer: string }[] | undefined,
  problem.extensions.errors as string[],
  problem.extensions as { seats: number },
]

// Functions of a request
const urlOf = (request: FastifyRequest) => request.url
const revision: Revision = urlOf
typebox.app.get(
  '/',
  {
    schema: { params: typebox.Query, response: { 200: typebox.Film } },
    revision: (request) => String((request.params as { page: number }).page) + urlOf(request),
    download: urlOf,
    interceptors: [{ before: (_request, reply) => reply.code(401).send({ reason: 'none' }) }],
  },
  () => view('film', film),
)
Fastify({ http2: true }).get<{ Reply: Film[] }>('/', { revision, download: (each) => urlOf(each) }, films)
app.get(
  '/',
  { revision: (request) => request.url },
  (request: FastifyRequest<{ Params: { id: string } }>, reply) => reply.send(request.params.id),
)

// Directives as objects
export let result = view('film', film)
result = view('films', [film])
result = redirect('/')
result = { other: true }
export let target = redirect('/')
target = view('film', film)
target = film
export const results = [forward('/'), view('text', 'Hello'), film]
export const makers: ((name: string) => object)[] = [view, redirect, forward]
export const page = async (): Promise<object> => view('count', 1)
export const anything = (data: unknown): unknown => view('any', data)
export const wrapped = <Data>(data: Data) => view('any', data)
export const typed: ReturnType<typeof view> = film
export const taken = (given: ReturnType<typeof redirect>): object => given
export const shown = (...args: Parameters<typeof view>) => view(...args)
shown('film', film)
app.get('/', async () => view('count', 1))
app.get('/', (_request, reply) => reply.send(view('count', 1)))
const ok = { schema: { response: { 200: typebox.Film } } }
typebox.app.get('/', ok, async () => view('film', { id: '1' }) as never)
typebox.app.get('/', ok, async () => view('film', { id: '1' }) as unknown as Film)
typebox.app.get<{ Reply: object }>('/', ok, async () => view('count', 1))
typebox.app.get<{ Reply: AsyncIterable<Film> }>('/', ok, films)

// Exception handlers
class SoldOut extends Error {
  seats = 0
}
const handlers: ExceptionHandler[] = [{ type: SoldOut, handle: (error: SoldOut) => error.seats }]
app.register(conneg, { exceptions: { handlers } })
app.register(conneg, { exceptions: { handlers: [...handlers, { handle: (error) => error.message }] } })
app.register(conneg, {
  exceptions: { handlers: [{ code: 'SOLD_OUT', handle: (error: SoldOut) => error.seats }] },
})
app.get('/', { exceptionHandlers: handlers }, () => 1)
app.get(
  '/',
  { exceptionHandlers: [...handlers, { type: SoldOut, handle: (error) => (error as SoldOut).seats }] },
  () => 1,
)

// Fastify's own types
app.get<{ Reply: Film }>('/', async () => ({ id: 1, kind: 'short' }))
app.get<{ Reply: Film }>('/', {}, () => ({ id: 1, kind: 'short' }))
declare const shorthand: RouteShorthandOptions
declare const route: RouteOptions
declare const handler: RouteHandlerMethod
app.get('/', shorthand, handler).route(route)
app.get('/', shorthand, async function (request, reply) {
  return reply.send([this.prefix, request.url])
})
app.get('/', {}, async (request: FastifyRequest<{ Querystring: { page: number } }>, reply) =>
  reply.send(request.query.page),
)
app.get(
  '/',
  { preHandler: async (request: FastifyRequest<{ Params: { id: string } }>) => request.id },
  (request) => request.params.id,
)
app.get('/', { config: { role: 'admin' } }, (request) => exactly<string>()(request.routeOptions.config.role))
app.get<{ Params: { id: string } }, { role: string }, FastifySchema>(
  '/',
  { config: { role: '' } },
  ({ params }) => params.id,
)
export const declared: Parameters<FastifyInstance['route']>[0] = { method: 'GET', url: '/', handler }
export const declare = (given: Parameters<FastifyInstance['route']>[0]): RouteOptions => (
  app.route(given),
  given
)
export const get = (...args: Parameters<FastifyInstance['get']>) => app.get(...args)
get('/', { handler })
export const send = (reply: FastifyReply, ...args: Parameters<FastifyReply['send']>) => reply.send(...args)
export const register = (...args: Parameters<FastifyInstance['register']>) => app.register(...args)
register(async () => {}, { prefix: '/' })
export const generic = <Schema extends FastifySchema>(schema: Schema) =>
  typebox.app.get('/', { schema }, handler as never)
for (const method of ['get', 'post'] as const) app[method]('/', {}, async (request) => request.url)
app.addHook('onRequest', async (_request, reply) => {
  const original = reply.send.bind(reply)
  reply.send = (payload) => original(payload)
})
const refuse = async (_request: FastifyRequest, reply: FastifyReply) => reply.code(403).send()
typebox.app.get('/', { ...ok, preHandler: refuse }, async (request, reply) => refuse(request, reply))
typebox.app.get('/', ok, async (_request, reply) => reply.send(film))
const plugin: FastifyPluginAsync<{ size: number }> = async () => {}
typebox.app.register(plugin, { size: 1 })
typebox.app.register(async (scope, { size }) => void scope.get('/', () => size), { size: 1 })
export const instance: FastifyInstance = typebox.app
Fastify({ http2: true }).get('/', {}, (request) => request.raw.stream.id)

// The xml keyword
const text = { nodeType: 'text' }
Type.String({ xml: text })
Type.String({ xml: { name: process.env.NAME, 'x-own': 1 } })
Type.Object({}, { xml: { ...typebox.Film.xml, name: 'film' } })
Type.String({ xml: { atribute: true } })
z.string().meta({ xml: text })
export const xmlNames: string[] = [
  typebox.Film.xml.name,
  typebox.Films.xml.name,
  Type.String().xml.name,
  Type.Number().xml.name,
  Type.Integer().xml.name,
  Type.Boolean().xml.name,
]
export const xmlName = (schema: TSchema | SchemaOptions): string => schema.xml.name
export const xmlNameIn = (
  options: StringOptions | NumberOptions | IntegerOptions | ArrayOptions | ObjectOptions,
): string => options.xml.name
export interface Described extends StringOptions {
  xml: string
}
export const noOptions: Parameters<typeof Type.String>[0] = undefined
export const texts = [{ minLength: 1 }, undefined].map(Type.String)
export const oddKeyword = Type.String({ xml: 'name' })
export interface TMoney extends TSchema, StringOptions {
  static: string
}

// A merge patch's body has the type of its schema. Adding null to it would break this.
typebox.app.patch(
  '/',
  { consumes: 'merge-patch', schema: { body: Type.Object({ note: Type.Optional(Type.String()) }) } },
  ({ body }) => body.note satisfies string | undefined,
)
