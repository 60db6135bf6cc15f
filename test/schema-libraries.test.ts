import { readFileSync } from 'node:fs'
import { TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import { Type as Type034 } from '@sinclair/typebox'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import { Type } from 'typebox'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'
import { createApp, get, post } from './support/app.js'
import { libraries, standardCompilers, useCompilers } from './support/libraries.js'

const [JSON_TYPE, PATCH] = ['application/json', 'application/merge-patch+json']
const STAFF = { 'x-projections': ['staff'] }
const FILM = { id: 1, title: 'Ran', code: '00420', note: 'late', pin: '1234' }

const zod3 = {
  compilers: standardCompilers,
  film: z3.object({
    id: z3.number().int(),
    title: z3.string(),
    ...Object.fromEntries(['code', 'note', 'pin'].map((name) => [name, z3.string().optional()])),
  }),
  demanding: z3.object({ note: z3.string() }),
}

async function appFor(compilers) {
  return useCompilers(
    await createApp({ projections: { staff: [] } }, { logger: { level: 'warn' } }),
    compilers,
  )
}
const patch = (app, payload) =>
  app.inject({ method: 'PATCH', url: '/', payload, headers: { 'content-type': PATCH } })
const warnings = (app) => app.logs.map(({ msg }) => msg)

/** Tries each column of the table in the docs. */
async function abilitiesOf({ compilers, film, demanding, forRoute = (schema) => schema }) {
  const app = await appFor(compilers)
  const body = forRoute(film)
  const echo = (request) => ({ ...request.body })
  app.get('/', { produces: ['json', 'xml', 'csv'], schema: { response: { 200: body } } }, () => FILM)
  app.post('/', { consumes: ['json', 'xml'], schema: { body } }, echo)
  app.post('/demanding', { consumes: 'json', schema: { body: forRoute(demanding) } }, echo)
  app.patch('/', { consumes: 'merge-patch', schema: { body } }, echo)

  const typed = await post(
    app,
    '/',
    'application/xml',
    '<r><id>1</id><title>12</title><code>00420</code></r>',
  )
  const sent = await Promise.all(
    [JSON_TYPE, 'application/xml', 'text/csv'].map((each) => get(app, '/', each)),
  )
  const received = await post(app, '/', JSON_TYPE, FILM)
  expect(sent.map(({ body }) => body.includes('00420'))).toEqual([true, true, true])
  const leaks = [...sent.map(({ body }) => /late|1234/.test(body)), 'note' in received.json()]
  expect(new Set(leaks).size).toBe(1)
  return [
    typed.body === '{"id":1,"title":"12","code":"00420"}',
    !leaks[0],
    (await post(app, '/demanding', JSON_TYPE, {})).statusCode === 200,
    (await patch(app, { id: 1, title: 'Ran', code: null })).json().code === null,
  ].map((works) => (works ? 'Yes' : 'No'))
}

describe('the table in docs/reference/schema-libraries.md', () => {
  const page = readFileSync(new URL('../docs/reference/schema-libraries.md', import.meta.url), 'utf8')
  const rows = [...page.matchAll(/^\| (\S[^|]*?) +((?:\| (?:Yes|No) +){4})\|/gm)]
  const documented = new Map(rows.map(([, name, cells]) => [name, cells.match(/Yes|No/g)]))
  const all = Object.entries({ ...libraries, 'Zod 3': zod3 })
  const rowOf = (name) => [...documented.keys()].find((row) => name.startsWith(row))

  test('has a row for each library', () => {
    expect(new Set(all.map(([name]) => rowOf(name)))).toEqual(new Set(documented.keys()))
  })

  test.each(all)('is true of %s', async (name, library) => {
    expect(await abilitiesOf(library)).toEqual(documented.get(rowOf(name)))
  })
})

describe('a schema that the suite cannot read', () => {
  const valibot = (tag) =>
    v.object({ name: v.string(), pin: v.optional(v.pipe(v.string(), v.metadata(tag))) })
  const sameIds = (tag) =>
    z.object({ a: z.string().meta({ id: 'Twice' }), b: z.int().meta({ id: 'Twice', ...tag }) })
  const start = async (options) => {
    const app = await appFor(standardCompilers)
    app.post('/users', options, () => ({ name: 'Ada', extra: 1 }))
    await app.ready()
    return app
  }
  const stops = (cause) => ({
    code: 'FST_CONNEG_BAD_SCHEMA',
    message: expect.stringMatching(new RegExp(`POST /users.*${cause}.*toStandardJsonSchema`)),
  })

  describe.each([
    ['Valibot without its wrapper', valibot],
    ['Valibot with a lazy part', (tag) => v.array(v.lazy(() => valibot(tag)))],
    ['Zod with one id twice', sameIds],
  ])('%s', (_, make) => {
    test.each([{ writeOnly: true }, STAFF])('stops the start-up for %o', async (tag) => {
      const [keyword] = Object.keys(tag)
      await expect(start({ schema: { body: make(tag) } })).rejects.toMatchObject(stops(keyword))
      await expect(start({ schema: { response: { 200: make(tag) } } })).rejects.toMatchObject(stops(keyword))
    })
  })

  test('stops the start-up of a route with a projection', async () => {
    const options = { projection: 'staff', schema: { response: { 200: zod3.film } } }
    await expect(start(options)).rejects.toMatchObject(stops('projection'))
  })

  test('gets a warning if the route names a text format', async () => {
    const schema = { body: valibot({}) }
    expect(warnings(await start({ consumes: ['json', 'csv'], schema }))).toEqual([
      expect.stringContaining('"csv"'),
    ])
    expect(warnings(await start({ consumes: 'json', schema }))).toEqual([])
  })

  test("sends what the app's serializer writes, in every format", async () => {
    const app = await start({ produces: 'csv', schema: { response: { 200: valibot({}) } } })
    expect((await post(app, '/users', JSON_TYPE, {})).body).toMatch(/^\uFEFF?name\r\nAda\r\n$/)
  })
})

describe('a derived schema keeps every rule', () => {
  const isEven = (paws) => paws % 2 === 0
  const { compilers: typeBox1 } = libraries['TypeBox 1 with its compiler']
  const { compilers: zod } = libraries['Zod 4']

  test.each([
    [
      'TypeBox 1',
      typeBox1,
      Type.Object({ paws: Type.Optional(Type.Refine(Type.Integer(), isEven)), note: Type.String(STAFF) }),
    ],
    [
      'TypeBox 1, on the object',
      typeBox1,
      Type.Refine(
        Type.Object({ paws: Type.Optional(Type.Integer()), note: Type.String(STAFF) }),
        ({ paws }) => isEven(paws),
      ),
    ],
    [
      'TypeBox 0.34',
      { validatorCompiler: TypeBoxValidatorCompiler },
      Type034.Object({
        paws: Type034.Optional(Type034.Integer({ multipleOf: 2 })),
        note: Type034.String(STAFF),
      }),
    ],
    ['Zod', zod, z.object({ paws: z.int().refine(isEven).optional(), note: z.string().meta(STAFF) })],
    [
      'Zod Mini',
      zod,
      mini.object({
        paws: mini.optional(mini.int().check(mini.refine(isEven))),
        note: mini.string().check(mini.meta(STAFF)),
      }),
    ],
  ])('%s', async (_, compilers, body) => {
    const app = await appFor(compilers)
    app.route({
      method: ['POST', 'PATCH'],
      url: '/',
      consumes: ['json', 'merge-patch'],
      schema: { body },
      handler: (request) => request.body,
    })

    for (const send of [(payload) => post(app, '/', JSON_TYPE, payload), (payload) => patch(app, payload)]) {
      expect((await send({ paws: 4, note: 'a' })).json()).toEqual({ paws: 4 })
      expect((await send({ paws: 3 })).statusCode).toBe(400)
    }
    expect((await patch(app, { paws: null })).json()).toEqual({ paws: null })
  })

  test('a node that two places share is changed only where it should be', async () => {
    const place = { type: 'object', properties: { city: { type: 'string' } } }
    const app = await appFor({})
    const body = { type: 'object', properties: { home: place, stops: { type: 'array', items: place } } }
    app.patch('/', { consumes: 'merge-patch', schema: { body } }, (request) => request.body)

    expect((await patch(app, { home: { city: null } })).json()).toEqual({ home: { city: null } })
    expect((await patch(app, { stops: [{ city: null }] })).statusCode).toBe(400)
    expect(place).toEqual({ type: 'object', properties: { city: { type: 'string' } } })
  })

  test("a recursive schema under TypeBox 0.34's compiler", async () => {
    const app = await appFor({ validatorCompiler: TypeBoxValidatorCompiler })
    const body = Type034.Recursive((Self) =>
      Type034.Object({
        paws: Type034.Optional(Type034.Integer({ minimum: 0 })),
        mother: Type034.Optional(Self),
      }),
    )
    app.patch('/', { consumes: 'merge-patch', schema: { body } }, (request) => request.body)

    expect((await patch(app, { mother: { mother: { paws: null } } })).statusCode).toBe(200)
    expect((await patch(app, { mother: { mother: { paws: -1 } } })).statusCode).toBe(400)
  })

  test.each([
    ['Valibot', toStandardJsonSchema(v.object({ seats: v.optional(v.number(), 1) }))],
    ['ArkType', type({ seats: 'number = 1' })],
  ])('%s fills defaults into a merge patch, and a warning says so', async (_, body) => {
    const app = await appFor(standardCompilers)
    app.patch('/', { consumes: 'merge-patch', schema: { body } }, (request) => request.body)
    await app.ready()
    expect(warnings(app)).toEqual([expect.stringContaining('fills into a merge patch')])
  })
})
