import { createClient, type ResponseProblem } from 'fastify-conneg'
import { z } from 'zod'
import { exactly, film, zod, type Film } from './films.js'

const client = createClient()
const { Film, Films } = zod

exactly<Film>()((await client.post('/', { body: film, schema: { body: Film, response: Film } })).body)
for await (const row of client.rows('/', { schema: { response: Films } })) exactly<Film>()(row)
for await (const { data } of client.events('/', { schema: { data: Film } })) exactly<Film>()(data)
// @ts-expect-error The kind is missing.
await client.post('/', { body: { id: 1 }, schema: { body: Film } })

const Showing = z.object({ at: z.date(), seats: z.string().transform(Number), hall: z.int().default(1) })
const { body } = await client.get('/', { schema: { response: Showing } })
exactly<{ at: Date | string; seats: string; hall?: number | undefined }>()(body)

await client.get('/', { schema: { response: Film, error: zod.Missing } })
for await (const { data } of client.events('/', { names: ['added'], schema: { data: Film, error: {} } }))
  exactly<Film>()(data)
declare const problem: ResponseProblem
exactly<number | undefined>()(problem.extensions.errors?.[0]?.row)
for (const { code } of problem.extensions.errors ?? []) exactly<string | undefined>()(code)
exactly<unknown>()(problem.extensions.seats)
exactly<(string | undefined)[] | undefined>()(problem.extensions.errors?.map(({ detail }) => detail))
exactly<number | undefined>()(problem.extensions.errors?.find(({ row }) => row === 2)?.column)
