import { Readable } from 'node:stream'
import compress from '@fastify/compress'
import { expect, test } from 'vitest'
import { createApp, get, isOldest, listen } from '../../../../../test/support/app.js'

const TYPE = 'text/x-ledger'
const sending = (create) => (_request, reply) => reply.type(TYPE).send(create())

test.each([{}, { negotiate: false }])(
  'objects under a type without a converter are a 500, with %j',
  async (options) => {
    const stream = Readable.from([{ a: 1 }, 'text'])
    const app = (await createApp()).get(
      '/',
      options,
      sending(() => stream),
    )
    const response = await get(app, '/')
    expect(response.json()).toMatchObject({ status: 500, code: 'FST_CONNEG_CANNOT_WRITE' })
    expect(stream.destroyed).toBe(true)
  },
)

test('they are a 500 where a hook compresses the body too', async () => {
  const app = await createApp()
  await app.register(compress)
  app.get(
    '/',
    sending(() => Readable.from([{ a: 1 }])),
  )
  expect((await get(app, '/', undefined, { 'accept-encoding': 'gzip' })).statusCode).toBe(500)
})

test.each([
  ['after text', () => Readable.from(['a', { a: 1 }, 'b'])],
  ['in a web stream', () => ReadableStream.from([Buffer.from('a'), { a: 1 }])],
  // Fastify 5.0.0 has sent nothing by then, and answers with a 500.
  ...(isOldest ? [] : [['first in a web stream', () => ReadableStream.from([{ a: 1 }])]]),
  ['in a Response', () => new Response(ReadableStream.from(['a', 1]))],
])('an object %s aborts the response', async (_name, create) => {
  const origin = await listen((await createApp()).get('/', sending(create)))
  await expect(fetch(origin).then((response) => response.text())).rejects.toThrow(TypeError)
})

test('an onSend hook still gets the objects', async () => {
  const onSend = async (_request, _reply, rows) => rows.map(({ a }) => `${a};`)
  const app = (await createApp()).get(
    '/',
    { onSend },
    sending(() => Readable.from([{ a: 1 }, { a: 2 }])),
  )
  expect((await get(app, '/')).body).toBe('1;2;')
})
