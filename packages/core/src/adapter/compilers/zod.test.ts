import { createSerializerCompiler, serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { createApp, get } from '../../../../../test/support/app.js'

const cents = z.codec(z.string(), z.int(), {
  decode: (text) => Number(text) * 100,
  encode: (count) => (count / 100).toFixed(2),
})
const schema = {
  response: {
    200: z.array(z.object({ name: z.string(), pin: z.string().optional(), price: cents, at: z.date() })),
  },
}
const row = { name: 'a', pin: 'PIN', price: 250, at: new Date(0), undeclared: 'SECRET' }

async function appWith(compiler, value) {
  const app = await createApp({ exceptions: false })
  app.setSerializerCompiler(compiler)
  app.get('/', { schema, produces: ['json', 'xml', 'csv', 'yaml'] }, async () => value)
  app.get('/rows', { schema, produces: ['json', 'xml', 'csv', 'yaml'] }, async () => value.values())
  return app
}

describe.each(['application/xml', 'text/csv', 'application/yaml'])('under Zod, %s', (type) => {
  test.each(['/', '/rows'])(
    "at %s has the same data as Zod's JSON, without creating that JSON",
    async (url) => {
      const throughJson = await get(await appWith(createSerializerCompiler(), [row]), url, type)
      const app = await appWith(serializerCompiler, [row])
      await app.ready()
      const parse = vi.spyOn(JSON, 'parse')
      const { body } = await get(app, url, type)
      const parsed = parse.mock.calls.flat().join()
      parse.mockRestore()
      expect(body).toBe(throughJson.body)
      expect(body).toMatch(/2\.50[^]*1970-01-01T00:00:00\.000Z/)
      expect([body.includes('SECRET'), parsed.includes('PIN')]).toEqual([false, false])
    },
  )

  test('obeys a replacer', async () => {
    const compiler = createSerializerCompiler({
      replacer: (key, value) => (key === 'pin' ? undefined : value),
    })
    const { statusCode, body } = await get(await appWith(compiler, [row]), '/', type)
    expect([statusCode, body.includes('PIN')]).toEqual([200, false])
  })

  test("fails with the provider's own error", async () => {
    const response = await get(await appWith(serializerCompiler, [{ ...row, name: 1 }]), '/', type)
    expect([response.statusCode, response.json().code]).toEqual([500, 'FST_ERR_RESPONSE_SERIALIZATION'])
  })
})

describe('a tag in a Zod schema hides', () => {
  const tagged = z.string().meta({ 'x-projections': ['admin'] })
  const secret = z.string().meta({ writeOnly: true })
  const same = { decode: (value) => value, encode: (value) => value }
  const account = (pin) => z.object({ name: z.string(), pin: pin.optional() })
  const value = { name: 'shown', pin: 'SECRET' }
  const projections = { admin: [] }

  async function appFor(options, handler) {
    const app = await createApp({ projections })
    app.setSerializerCompiler(serializerCompiler).setValidatorCompiler(validatorCompiler)
    return app.route({
      method: 'POST',
      url: '/',
      produces: ['json', 'xml', 'csv', 'yaml'],
      ...options,
      handler,
    })
  }

  const ends = [
    ['at the start of a pipe', account(tagged.pipe(z.string()))],
    ['at the end of a pipe', account(z.string().pipe(tagged))],
    ['in the middle of a pipe', account(z.string().pipe(tagged).pipe(z.string()))],
    ["in a codec's input", z.codec(account(tagged), account(z.string()), same)],
    ["in a codec's output", z.codec(account(z.string()), account(tagged), same)],
    ['in a nullable end', z.codec(account(tagged).nullable(), account(z.string()).nullable(), same)],
  ]

  test.each([
    ...ends,
    ['as writeOnly', account(secret.pipe(z.string()))],
    ['in an end that the other leaves open', z.codec(account(tagged), z.any(), same)],
  ])('%s of a response', async (_name, response) => {
    const app = await appFor({ schema: { response: { 200: response } } }, async () => value)
    for (const accept of ['application/json', 'application/xml', 'text/csv']) {
      const { body } = await app.inject({ method: 'POST', url: '/', headers: { accept } })
      expect([body.includes('shown'), body.includes('SECRET')], body).toEqual([true, false])
    }
  })

  test.each(ends)('%s of a body', async (_name, body) => {
    const app = await appFor({ schema: { body } }, async (request) => request.body)
    expect((await app.inject({ method: 'POST', url: '/', payload: value })).json()).toEqual({ name: 'shown' })
  })

  test('or stops the start-up, if the other side of a codec cannot carry the tag', async () => {
    const text = z.codec(z.string(), account(tagged), { decode: JSON.parse, encode: JSON.stringify })
    const app = await appFor({ schema: { body: z.object({ text }) } }, async () => null)
    await expect(app.ready()).rejects.toMatchObject({ code: 'FST_CONNEG_BAD_SCHEMA' })
  })

  const wire = z.object({
    name: z.string(),
    pin: z.string().optional(),
    of: z.object({ id: z.int(), pin: z.string().optional() }),
  })
  const inner = wire.extend({ pin: tagged.optional(), of: z.object({ id: z.int(), pin: tagged.optional() }) })
  const row = { ...value, of: { id: 4711, pin: 'SECRET' } }
  const mapOf = (values) =>
    z.codec(z.record(z.string(), wire), z.map(z.string(), values), {
      decode: (record) => new Map(Object.entries(record)),
      encode: Object.fromEntries,
    })
  const set = z.codec(z.array(wire), z.set(inner), {
    decode: (all) => new Set(all),
    encode: (all) => [...all],
  })

  test.each([
    ['a map', mapOf(inner), { k: row }],
    ['a set', set, [row]],
  ])('in %s that a codec converts', async (_name, all, sent) => {
    const schema = z.object({ all })
    const writing = await appFor({ schema: { response: { 200: schema } } }, async () => ({
      all: all.decode(sent),
    }))
    for (const accept of ['application/json', 'application/xml', 'text/csv', 'application/yaml']) {
      const { body } = await writing.inject({ method: 'POST', url: '/', headers: { accept } })
      expect(
        ['shown', '4711', 'SECRET'].map((text) => body.includes(text)),
        body,
      ).toEqual([true, true, false])
    }
    const reading = await appFor({ schema: { body: schema } }, async ({ body }) => [...body.all.values()])
    expect((await reading.inject({ method: 'POST', url: '/', payload: { all: sent } })).json()).toEqual([
      { name: 'shown', of: { id: 4711 } },
    ])
  })

  test('or stops the start-up, for a recursive map', async () => {
    const tree = z.object({ pin: tagged, children: mapOf(z.lazy(() => tree)) })
    const app = await appFor({ schema: { response: { 200: tree } } }, async () => null)
    await expect(app.ready()).rejects.toMatchObject({ code: 'FST_CONNEG_BAD_SCHEMA' })
  })

  test("in a map, where no format shows more than Zod's JSON", async () => {
    const response = z.object({
      all: z.map(z.string(), account(tagged)),
      counts: z.record(z.string(), z.int()),
    })
    const app = await appFor({ schema: { response: { 200: response } } }, async () => ({
      all: new Map([['a', value]]),
      counts: {},
    }))
    for (const accept of ['application/json', 'application/xml', 'application/yaml']) {
      const { statusCode, body } = await app.inject({ method: 'POST', url: '/', headers: { accept } })
      expect([statusCode, body.includes('SECRET')]).toEqual([200, false])
    }
  })
})

test('a refinement of the whole body points to its root', async () => {
  const app = await createApp()
  const body = z.object({ id: z.int() }).refine(() => false, 'is too short')
  app.post('/', { validatorCompiler, schema: { body } }, async () => 'read')

  expect((await app.inject({ method: 'POST', url: '/', payload: { id: 1 } })).json().errors).toEqual([
    { pointer: '#', detail: 'is too short', code: 'custom', params: {} },
  ])
})

test('a property that a merge patch removes is absent for a refinement, and null for the handler', async () => {
  const app = await createApp()
  const Address = z.object({ city: z.string().optional() })
  const body = z
    .object({ note: z.string().optional(), floor: z.int().nullable().optional(), at: Address.optional() })
    .refine(({ note }) => note === undefined || note.length > 1, 'is too short')
    .superRefine(({ at, floor }, context) => {
      if (at?.city !== undefined && at.city.length > 9) context.addIssue('has a long city')
      if (floor === null) context.addIssue('has no floor')
    })
  app.patch('/', { consumes: 'merge-patch', validatorCompiler, schema: { body } }, ({ body }) => body)
  const headers = { 'content-type': 'application/merge-patch+json' }
  const send = async (payload) => (await app.inject({ method: 'PATCH', url: '/', headers, payload })).json()

  expect(await send({ note: null, at: { city: null } })).toEqual({ note: null, at: { city: null } })
  expect((await send({ note: 'a', at: null })).errors).toMatchObject([{ detail: 'is too short' }])
  expect((await send({ note: null, floor: null })).errors).toMatchObject([{ detail: 'has no floor' }])
})
