import { createSerializerCompiler, serializerCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { createApp, get } from '../../../../test/support/app.js'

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
  test.each(['/', '/rows'])("at %s has the data of Zod's JSON, which is never made", async (url) => {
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
  })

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
