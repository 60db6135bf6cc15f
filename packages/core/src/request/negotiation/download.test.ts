import { expect, test } from 'vitest'
import { createApp, get } from '../../../../../test/support/app.js'
import { XLSX } from '../../../../../test/support/tables.js'

async function respond(route, accept = undefined, handler = async () => [{ id: 1 }], options = {}) {
  const app = await createApp(options)
  app.get('/', { download: 'orders', produces: ['csv', 'json', 'xml', 'xlsx', 'hal'], ...route }, handler)
  return { app, ...(await get(app, '/', accept, { 'x-name': 'mine' })) }
}
const dispositionOf = async (...parameters) => (await respond(...parameters)).headers['content-disposition']

test.each([
  ['text/csv', 'attachment; filename="orders.csv"'],
  [XLSX, 'attachment; filename="orders.xlsx"'],
  ['application/json', 'inline; filename="orders.json"'],
  ['text/xml', 'inline; filename="orders.xml"'],
  ['application/hal+json', 'inline; filename="orders.json"'],
])('%s gets a file name, as a list, as a stream and for HEAD', async (accept, expected) => {
  const { app, headers } = await respond({}, accept)
  expect(headers['content-disposition']).toBe(expected)
  expect(await dispositionOf({}, accept, async () => [{ id: 1 }].values())).toBe(expected)
  expect(
    (await app.inject({ method: 'HEAD', url: '/', headers: { accept } })).headers['content-disposition'],
  ).toBe(expected)
})

test.each([
  ['application/pdf', 'attachment; filename="orders.pdf"'],
  ['image/jpeg', 'attachment; filename="orders.jpg"'],
  ['application/vnd.acme.report', 'attachment; filename="orders"'],
  ['text/html', 'inline; filename="orders.html"'],
])('a finished body of %s', async (produces, expected) => {
  expect(await dispositionOf({ produces }, undefined, async () => Buffer.from('x'))).toBe(expected)
})

test.each([
  ['März (100%)', `attachment; filename="Marz (100_).csv"; filename*=UTF-8''M%C3%A4rz%20%28100%25%29.csv`],
  ['../a"\r\nb: c\u202e\ud800', 'attachment; filename="_a___b_ c__.csv"'],
  ['orders.CSV', 'attachment; filename="orders.CSV"'],
  [undefined, undefined],
])('a function that gives %j', async (name, expected) => {
  expect(await dispositionOf({ download: () => name })).toBe(expected)
})

test('the response varies on the headers that the function reads', async () => {
  const { headers } = await respond({ download: (request) => request.headers['x-name'] })
  expect(headers).toMatchObject({
    vary: 'Accept, X-Name',
    'content-disposition': 'attachment; filename="mine.csv"',
  })
})

test("only a success with a body gets a file name, and the app's own header wins", async () => {
  const failing = () => {
    throw new Error('no')
  }
  for (const handler of [
    failing,
    (_, reply) => reply.redirect('/x'),
    (_, reply) => reply.code(204).send(),
    (_, reply) => reply.code(404).send([]),
  ])
    expect(await dispositionOf({}, undefined, handler)).toBeUndefined()
  expect(
    await dispositionOf({}, undefined, (_, reply) => reply.header('content-disposition', 'inline').send([])),
  ).toBe('inline')
  expect((await respond({ download: failing })).statusCode).toBe(500)
})

test('a value that is not a name stops the start-up', async () => {
  await expect(respond({ download: 1 })).rejects.toThrow(/"download" must be a name or a function/)
})
