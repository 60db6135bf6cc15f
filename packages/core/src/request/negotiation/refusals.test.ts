import { describe, expect, test } from 'vitest'
import { createApp, get, mediaTypeOf, object, post } from '../../../../../test/support/app.js'

const ok = () => ({ ok: true })

describe('406', () => {
  test('comes before the handler, and lists the offers', async () => {
    const app = await createApp()
    let orders = 0
    app.post('/orders', { produces: ['json', 'text/xml'] }, () => ({ orders: ++orders }))
    const response = await app.inject({ method: 'POST', url: '/orders', headers: { accept: 'image/png' } })
    expect(response.json()).toMatchObject({ status: 406, available: ['application/json', 'text/xml'] })
    expect(response.headers.vary).toBe('Accept')
    expect(orders).toBe(0)
  })

  test('is sent if Accept excludes the only offer', async () => {
    const app = await createApp()
    app.get('/', { produces: 'json' }, ok)
    expect((await get(app, '/', 'application/json;q=0, */*')).statusCode).toBe(406)
    for (const accept of [
      '',
      ',,',
      'garbage',
      '*',
      'application/json; charset=utf-8',
      'text/html, image/gif, *; q=.2, */*; q=.2',
    ]) {
      expect(mediaTypeOf(await get(app, '/', accept))).toBe('application/json')
    }
  })

  test('follows schema.produces and the keys of content', async () => {
    const app = await createApp()
    app.get('/a', { schema: { produces: ['application/xml'] } }, ok)
    app.get(
      '/b',
      {
        schema: {
          response: {
            200: { content: { 'application/xml': { schema: object({ ok: { type: 'boolean' } }) } } },
          },
        },
      },
      ok,
    )
    for (const url of ['/a', '/b']) {
      expect(mediaTypeOf(await get(app, url))).toBe('application/xml')
      expect((await get(app, url, 'application/json')).statusCode).toBe(406)
    }
  })
})

test('an Accept header past the limit is a 400 that names it', async () => {
  const app = await createApp()
  app.get('/', ok)
  expect((await get(app, '/', Array(128).fill('a/b').join())).statusCode).toBe(200)
  expect((await get(app, '/', Array(129).fill('a/b').join())).json()).toMatchObject({
    status: 400,
    detail: expect.stringContaining('limits.acceptRanges'),
  })
})

describe('415', () => {
  const echo = (request) => ({
    body: Buffer.isBuffer(request.body) ? `${request.body.length} bytes` : (request.body ?? null),
  })

  test('comes before the 406, with Accept and Accept-Patch', async () => {
    const app = await createApp()
    app.patch('/', { consumes: 'xml', produces: 'json' }, ok)
    const response = await app.inject({
      method: 'PATCH',
      url: '/',
      payload: {},
      headers: { accept: 'image/png' },
    })
    expect(response.statusCode).toBe(415)
    expect(response.headers).toMatchObject({
      accept: 'application/xml, text/xml',
      'accept-patch': 'application/xml, text/xml',
    })
  })

  test('does not apply to a request without a body', async () => {
    const app = await createApp()
    app.route({ method: ['POST', 'DELETE'], url: '/', consumes: 'xml', handler: echo })
    for (const type of [undefined, 'application/json', 'image/png']) {
      expect(
        (await app.inject({ method: 'POST', url: '/', headers: type && { 'content-type': type } })).json(),
      ).toEqual({ body: null })
    }
    expect(
      (await app.inject({ method: 'DELETE', url: '/', headers: { 'content-type': 'text/xml' } })).json(),
    ).toEqual({ body: null })
  })

  test('takes ranges and exclusions', async () => {
    const app = await createApp()
    app.post('/range', { consumes: ['image/*', 'application/*+xml', '!image/gif'] }, echo)
    app.post('/but', { consumes: '!text/plain' }, echo)
    expect((await post(app, '/range', 'image/png', 'abc')).json()).toEqual({ body: '3 bytes' })
    expect((await post(app, '/range', 'application/soap+xml', '<a>x</a>')).json()).toEqual({ body: 'x' })
    expect((await post(app, '/range', 'image/gif', 'abc')).statusCode).toBe(415)
    expect((await post(app, '/but', 'text/xml', '<a>x</a>')).json()).toEqual({ body: 'x' })
    expect((await post(app, '/but', 'text/plain', 'x')).statusCode).toBe(415)
  })

  test('keeps forms out of a route that declares nothing, and echoes nothing into a header', async () => {
    const app = await createApp()
    app.post('/', echo)
    for (const type of [
      'application/x-www-form-urlencoded',
      'multipart/form-data; boundary=x',
      'application/evil',
      'no type',
    ]) {
      const response = await post(app, '/', type, 'a=1')
      expect(response.statusCode).toBe(415)
      expect(JSON.stringify(response.headers)).not.toContain(type)
    }
  })

  test('a type that content lacks is refused, or validated by the same schema', async () => {
    const app = await createApp()
    const schema = {
      body: { content: { 'application/json': { schema: object({ qty: { type: 'integer' } }) } } },
    }
    app.addContentTypeParser('application/x-own', { parseAs: 'string' }, async () => ({ qty: 'lots' }))
    app.post('/json', { schema }, echo)
    app.post('/all', { schema, consumes: '*/*' }, echo)
    expect((await post(app, '/json', 'application/xml', '<order><qty>lots</qty></order>')).statusCode).toBe(
      415,
    )
    expect((await post(app, '/json', 'application/x-own', 'x')).statusCode).toBe(415)
    expect((await post(app, '/all', 'application/xml', '<order><qty>2</qty></order>')).json()).toEqual({
      body: { qty: 2 },
    })
    for (const type of ['application/xml', 'application/x-own']) {
      expect((await post(app, '/all', type, '<order><qty>lots</qty></order>')).json()).toMatchObject({
        status: 400,
        errors: [{ pointer: '#/qty' }],
      })
    }
  })
})

describe('405 and OPTIONS', () => {
  async function movies() {
    const app = await createApp()
    app.get('/movies/:id', (request, reply) => (request.params.id === '0' ? reply.callNotFound() : ok()))
    app.put('/movies/:id', ok)
    app.get('/*', (_request, reply) => reply.callNotFound())
    return app
  }

  test('list the methods of the URL', async () => {
    const app = await movies()
    const wrong = await app.inject({ method: 'DELETE', url: '/movies/1' })
    expect([wrong.statusCode, wrong.headers.allow]).toEqual([405, 'GET, HEAD, PUT, OPTIONS'])
    const options = await app.inject({ method: 'OPTIONS', url: '/movies/1' })
    expect([options.statusCode, options.headers.allow, options.body]).toEqual([
      204,
      'GET, HEAD, PUT, OPTIONS',
      '',
    ])
  })

  test("do not replace a handler's own 404, or the 404 of a URL that only a catch-all matches", async () => {
    const app = await movies()
    expect((await get(app, '/movies/0')).statusCode).toBe(404)
    for (const method of ['GET', 'POST', 'OPTIONS'])
      expect((await app.inject({ method, url: '/no%20where' })).statusCode).toBe(404)
  })

  test('take precedence over errors in the body, as a 404 does', async () => {
    const app = await movies()
    for (const [type, body] of [
      ['application/json', '{'],
      ['application/xml', '<'],
      ['no type', 'x'],
      ['text/plain', 'x'.repeat(2 ** 21)],
    ]) {
      expect((await post(app, '/movies/1', type, body)).statusCode).toBe(405)
      expect((await post(app, '/nowhere', type, body)).statusCode).toBe(404)
    }
  })

  test("take precedence over errors from the app's own JSON parser", async () => {
    const app = await createApp()
    app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, text, done) => {
      try {
        done(null, JSON.parse(text))
      } catch (error) {
        done(Object.assign(error, { statusCode: 400 }))
      }
    })
    app.get('/', ok)
    expect((await post(app, '/', 'application/json', '{')).statusCode).toBe(405)
    expect((await post(app, '/nowhere', 'application/json', '{')).statusCode).toBe(404)
  })

  test('do not mistake an unmatched constraint for a wrong method', async () => {
    const app = await createApp()
    app.get('/', { constraints: { version: '1.0.0' } }, ok)
    app.post('/', ok)
    expect((await get(app, '/')).statusCode).toBe(404)
  })
})
