import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'
import conneg from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { bareApp, object } from '../../../../test/support/app.js'

const FORM = 'application/x-www-form-urlencoded'
const MULTIPART = 'multipart/form-data'
const body = object({
  seen: { type: 'boolean' },
  file: { type: 'array', items: object({ sku: { type: 'string' } }) },
})
const echo = (request) => request.body
const data = { seen: true, file: [{ sku: '007' }] }

const upload = new FormData()
upload.set('seen', 'on')
upload.set('file', new Blob(['sku\n007\n']), 'stock.csv')
const requests = {
  form: { payload: 'seen=on&file[0][sku]=007', headers: { 'content-type': FORM } },
  multipart: { payload: upload },
}

describe.each([
  ['@fastify/formbody', formbody, 'form', FORM],
  ['@fastify/multipart', multipart, 'multipart', MULTIPART],
])('beside %s', (_name, plugin, consumes, type) => {
  async function beside(declare, plugins = [conneg, plugin]) {
    const app = bareApp({ logger: { level: 'warn' } })
    for (const each of plugins) await app.register(each)
    await app.register(async (scope) => void declare(scope))
    await app.ready()
    const send = () => app.inject({ method: 'POST', url: '/', ...requests[consumes] })
    return { app, warnings: app.logs.map(({ msg }) => msg), send }
  }

  test.each([
    ['the route', (scope) => scope.post('/', { consumes, schema: { body } }, echo)],
    ['its scope', (scope) => scope.setNegotiation({ consumes }).post('/', { schema: { body } }, echo)],
  ])('the parser wins, with a warning, where %s names the format', async (_place, declare) => {
    const { warnings, send } = await beside(declare)
    expect(warnings).toEqual([expect.stringContaining(`removeContentTypeParser('${type}')`)])
    expect(warnings[0]).toMatch(/^Route POST \/: /)
    expect((await send()).statusCode).toBe(400)
  })

  describe.each([
    ['after', [conneg, plugin]],
    ['before', [plugin, conneg]],
  ])('registered %s the suite', (_order, plugins) => {
    test('a route gets the warning', async () => {
      const { warnings } = await beside(
        (scope) => scope.post('/', { consumes, schema: { body } }, echo),
        plugins,
      )
      expect(warnings).toEqual([expect.stringContaining(type)])
    })

    test("the warning's remedy lets the suite read the body, and leaves other scopes alone", async () => {
      const { app, warnings, send } = await beside((scope) => {
        scope.removeContentTypeParser(type)
        scope.post('/', { consumes, schema: { body } }, echo)
      }, plugins)
      expect([warnings, (await send()).json()]).toEqual([[], data])
      expect(app.hasContentTypeParser(type)).toBe(true)
    })
  })

  test.each([
    ['has no body schema', { consumes }],
    ['does not name the format', { schema: { body } }],
    ['names another format', { consumes: ['json', 'xml', 'text'], schema: { body } }],
    ['leaves its bodies to Fastify', { negotiate: false, schema: { body, consumes: [type] } }],
  ])('a route that %s gets no warning', async (_case, route) => {
    expect((await beside((scope) => scope.post('/', route, echo))).warnings).toEqual([])
  })
})
