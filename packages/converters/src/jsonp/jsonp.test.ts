import { runInNewContext } from 'node:vm'
import { jsonp } from 'fastify-conneg'
import { expect, test, vi } from 'vitest'
import { createApp, get, object } from '../../../../test/support/app.js'

async function serve(data, route = {}, options = {}) {
  const app = await createApp(options)
  const handler = vi.fn(() => data)
  app.get('/', { produces: 'jsonp', ...route }, handler)
  return { app, handler }
}

test('calls the named function with the filtered data', async () => {
  const { app } = await serve(
    { id: 1, pin: 'x' },
    { schema: { response: { 200: object({ id: { type: 'integer' } }) } } },
  )
  const { body, headers } = await get(app, '/?callback=app.$show_1')
  expect(body).toBe('/**/app.$show_1({"id":1});')
  expect(headers).toMatchObject({
    'content-type': 'text/javascript; charset=utf-8',
    'x-content-type-options': 'nosniff',
  })
})

test.each([false, true])('the script passes exactly the data (pretty: %s)', async (pretty) => {
  const json = '{"a":"</script><!--&\u2028\u2029","__proto__":{"b":1},"c":",\\"__proto__\\":"}'
  const { app } = await serve(JSON.parse(json), {}, { pretty })
  const { body } = await get(app, '/?callback=JSON.stringify')
  expect(body).not.toMatch(/[<>&\u2028\u2029]/)
  expect(runInNewContext(body)).toBe(json)
})

test.each([
  '',
  'callback=',
  'callback=alert(1)',
  'callback=a..b',
  'callback=a[0]',
  'callback=1a',
  'callback=a%0A',
  'callback=a&callback=b',
  `callback=${'a'.repeat(129)}`,
])('?%s is a 400 before the handler', async (query) => {
  const { app, handler } = await serve({})
  const response = await get(app, `/?${query}`)
  expect(response.statusCode).toBe(400)
  expect(response.json().detail).toContain('"callback" must name a function')
  expect(handler).not.toHaveBeenCalled()
})

test('the parameter can be renamed, and passes a strict query schema', async () => {
  const querystring = { type: 'object', properties: {}, additionalProperties: false }
  const { app } = await serve([1], { converters: [jsonp({ parameter: 'cb' })], schema: { querystring } })
  expect((await get(app, '/?cb=f')).body).toBe('/**/f([1]);')
})

test('a route that does not name it never answers with a script', async () => {
  const { app } = await serve([1], { produces: undefined })
  expect((await get(app, '/?callback=f', 'text/javascript')).body).toBe('[1]')
})

test('a strategy can choose it for a script tag, which accepts anything', async () => {
  const strategies = [(request) => (request.query.callback ? 'jsonp' : undefined), 'accept']
  const { app } = await serve([1], { produces: ['json', 'jsonp'] }, { strategies })
  expect((await get(app, '/?callback=f', '*/*')).body).toBe('/**/f([1]);')
  expect((await get(app, '/', '*/*')).body).toBe('[1]')
})
