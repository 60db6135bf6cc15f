import { transformSync } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, post } from './support/app.js'
import { read } from './support/pages.js'
import { sampleUnder } from './support/samples.js'

const SHOP = 'application/vnd.shop+json'
const SUNSET = 'Tue, 01 Jan 2030 00:00:00 GMT'

describe('the recipe in docs/reference/spring.md', () => {
  const { code } = transformSync(sampleUnder(read('docs/reference/spring.md'), 'API versions'), {
    loader: 'ts',
  })
  async function ask(accept) {
    const app = await createApp()
    new Function('app', code)(app)
    const response = await get(app, '/price', accept)
    expect(response.headers.vary).toBe('Accept')
    return [response.statusCode, response.json(), response.headers.sunset]
  }

  test.each([undefined, '*/*', 'application/json', 'application/json, text/plain, */*', SHOP, `${SHOP};v=1`])(
    'Accept: %s gets the default version, and its sunset',
    async (accept) => expect(await ask(accept)).toEqual([200, { price: 1.5 }, SUNSET]),
  )

  test.each([`${SHOP};v=2`, `${SHOP}; v="2"`, `${SHOP};v=1;q=0.5, ${SHOP};v=2`, `${SHOP};v=2, */*`])(
    'Accept: %s gets the new version',
    async (accept) => expect(await ask(accept)).toEqual([200, { cents: 150 }, undefined]),
  )

  test('an unknown version is a 406', async () => {
    expect(await ask(`${SHOP};v=3`)).toEqual([
      406,
      expect.objectContaining({ detail: expect.stringContaining(`${SHOP};v=2`) }),
      SUNSET,
    ])
  })
})

test('consumes tells the versions of a body apart', async () => {
  const app = await createApp()
  for (const version of [1, 2]) app.post('/', { consumes: `${SHOP};v=${version}` }, () => ({ version }))
  const send = (version) => post(app, '/', `${SHOP};v=${version}`, '{}')
  expect([(await send(1)).json(), (await send(2)).json(), (await send(3)).statusCode]).toEqual([
    { version: 1 },
    { version: 2 },
    415,
  ])
})

test("Fastify's constraint has no default version, and gives an unknown one a 404", async () => {
  const app = bareApp()
  for (const url of ['/alone', '/beside']) app.get(url, { constraints: { version: '1.0.0' } }, () => 'one')
  app.get('/beside', () => 'unversioned')
  const ask = async (url, version) => {
    const response = await get(app, url, undefined, version ? { 'accept-version': version } : {})
    return response.statusCode === 200 ? response.body : response.statusCode
  }
  const answersOf = (url) => Promise.all(['1.x', undefined, '3.x'].map((version) => ask(url, version)))
  expect(await answersOf('/alone')).toEqual(['one', 404, 404])
  expect(await answersOf('/beside')).toEqual(['one', 'unversioned', 404])
})
