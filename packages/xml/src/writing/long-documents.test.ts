import { XmlDocument } from 'libxml2-wasm'
import { expect, test } from 'vitest'
import { createApp, DECLARATION, get, object, post } from '../../../../test/support/app.js'

// The generated writer's buffer grows with a list, and is used again for the next response.

const range = (count) => Array.from({ length: count }, (_, index) => index)
const string = { type: 'string' }

async function appFor(schema, value, produces = 'xml') {
  const app = await createApp()
  app.get('/', { produces, schema: { response: { 200: schema } } }, async () => value)
  app.post('/', { schema: { body: schema } }, async (request) => request.body)
  return app
}

test('a long list is sent whole, with the headers of a short one', async () => {
  const words = range(10_000).map((index) => `café 😀 ${index}`)
  const response = await get(await appFor({ type: 'array', items: string }, words), '/')
  const expected = `${DECLARATION}<items>${words.map((word) => `<item>${word}</item>`).join('')}</items>`
  expect(response.body).toBe(expected)
  expect(response.headers).toMatchObject({
    'content-type': 'application/xml; charset=utf-8',
    'content-length': String(Buffer.byteLength(expected)),
  })
})

test.each(['application/xml', 'application/xml; charset=iso-8859-1', 'application/xml; charset=utf-16'])(
  'long lists within lists, unions and namespaces read back equal as %s',
  async (type) => {
    const note = { type: ['string', 'null'], xml: { namespace: 'urn:notes', prefix: 'n' } }
    const lines = { type: 'array', items: object({ sku: string, note }) }
    const order = { anyOf: [object({ lines, end: string }), object({ count: { type: 'integer' } })] }
    const schema = object({
      orders: { type: 'array', items: order },
      id: { ...string, xml: { attribute: true } },
    })
    const orders = range(4).flatMap((count) => [
      { count },
      {
        lines: range(1500).map((index) => ({ sku: `é€${index}`, note: index < 1400 ? 'a<b' : null })),
        end: 'z',
      },
    ])
    const value = { orders, id: '007' }
    const app = await appFor(schema, value, type)
    const { rawPayload } = await get(app, '/')
    expect(rawPayload.length).toBeGreaterThan(200_000)
    XmlDocument.fromBuffer(rawPayload).dispose()
    expect((await post(app, '/', type, rawPayload)).json()).toEqual(value)
  },
)

test('a value that fails late leaves nothing behind for the next response', async () => {
  const rows = range(5000).map((id) => ({ id }))
  const app = await appFor({ type: 'array', items: object({ id: { type: 'integer' } }) }, rows)
  const before = await get(app, '/')
  rows.push({})
  expect((await get(app, '/')).statusCode).toBe(500)
  rows.pop()
  expect((await get(app, '/')).body).toBe(before.body)
})
