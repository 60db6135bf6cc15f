import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import { json, redirect, setRevision, view, type XmlKeyword } from 'fastify-conneg'
import { exactly, film, films, plain, typebox, type Film } from './films.js'

const app = Fastify()

// Without a type provider
app.post('/', { streamBody: true }, ({ body }) => exactly<AsyncIterable<unknown>>()(body))
app.post<{ Body: AsyncIterable<Film> }>('/', { streamBody: true }, ({ body }) =>
  exactly<AsyncIterable<Film>>()(body),
)
app.get<{ Reply: Film }>('/', async () => view('film', film))
app.get<{ Reply: { 200: Film; 404: string } }>('/', async (_request, reply) =>
  reply.code(200).send(redirect('/')),
)
app.get<{ Reply: Film[] }>('/', {}, films)
// @ts-expect-error The kind is missing.
app.get<{ Reply: Film }>('/', async () => view('film', { id: 1 }))

app.get<{ Params: { id: string } }>('/', { revision: ({ params }) => params.id }, () => 1)
Fastify({ http2: true }).put('/', (_request, reply) => setRevision(reply, new Date()))

// A converter's context
app.addConverter({ name: 'a', mediaTypes: [], read: (_bytes, context) => context.typed(context.text()) })
app.post('/', { converters: [{ name: 'a', mediaTypes: [], read: (_bytes, { typed }) => typed(1) }] }, () => 1)
// @ts-expect-error A context has more than that.
json().read!(Buffer.alloc(0), { mediaType: 'application/json' })

// Schemas that an iterable or a view could be mistaken for
const ok = <Schema>(schema: Schema) => ({ schema: { response: { 200: schema } } })
const Draft = Type.Partial(typebox.Film)
typebox.app.get('/', ok(Type.String()), () => view('greeting', 'Hello'))
typebox.app.get('/', ok(Type.Null()), async () => redirect('/'))
// @ts-expect-error A string is no list of strings.
typebox.app.get('/', ok(Type.Array(Type.String())), () => 'Ran')
// @ts-expect-error The pair lacks its second item.
typebox.app.get('/', ok(Type.Tuple([Type.Number(), Type.Number()])), () => [1])
// @ts-expect-error An optional id is a number still.
typebox.app.get('/', ok(Draft), () => view('film', { id: '1' }))
// @ts-expect-error It is neither of the two.
typebox.app.get('/', ok(Type.Union([Draft, typebox.Missing])), () => view('film', { id: '1' }))

// A schema that is written in place keeps its literal types.
plain.app.post(
  '/',
  { schema: { body: { type: 'array', items: { type: 'integer', xml: { name: 'id' } } } } },
  ({ body }) => exactly<number[]>()(body),
)

// Options
app.get(
  '/',
  { produces: ['json', 'application/pdf', 'own'], serializers: [{ type: BigInt, write: String }] },
  () => 1,
)
// @ts-expect-error A number is no format.
app.get('/', { produces: 1 }, () => 1)
// @ts-expect-error The option is misspelt.
app.get('/', { produce: 'json' }, () => 1)
// @ts-expect-error The member is misspelt.
export const misspelt = { atribute: true } satisfies XmlKeyword
// @ts-expect-error `BigInt` is no class, though a serializer takes it for one.
new BigInt(1)

// An envelope's list as an iterable
const Envelope = Type.Object(
  { total: Type.Integer(), items: Type.Array(typebox.Film) },
  { 'x-rows': 'items' },
)
typebox.app.get('/', ok(Envelope), () => ({ total: 1, items: films() }))
// @ts-expect-error Its rows are checked too.
typebox.app.get('/', ok(Envelope), () => ({ total: 1, items: ['Ran'].values() }))
