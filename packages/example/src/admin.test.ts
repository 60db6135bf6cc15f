import { describe, expect, test } from 'vitest'
import { get, post } from '../../../test/support/app.js'
import { ADMIN, example } from '../test/app.js'

describe('the licence fee', () => {
  test.each([
    ...['json', 'xml', 'yaml', 'cbor', 'msgpack', 'hal', 'csv', 'ndjson'].map(
      (format) => `/movies.${format}`,
    ),
    '/movies/1',
    '/movies/export.csv',
    '/genres/drama',
  ])('is in %s only for the admin, and no shared cache may store it', async (url) => {
    const app = await example()
    const [open, secret] = [await get(app, url), await get(app, url, undefined, ADMIN)]

    expect(open.body).toContain('Metropolis')
    expect(open.body).not.toContain('licenceFee')
    expect(open.headers['cache-control']).toContain('public')
    expect(open.headers.vary).toContain('Authorization')
    expect(secret.body).toContain('licenceFee')
    expect(secret.headers['cache-control']).toBe('private, no-store')
  })

  test('is set by the admin, and neither set nor erased by others', async () => {
    const app = await example()
    async function feeAfter(change, headers) {
      const payload = { title: 'Metropolis', year: 1927, ...change }
      expect((await app.inject({ method: 'PUT', url: '/movies/1', payload, headers })).statusCode).toBe(200)
      return (await get(app, '/movies/1', undefined, ADMIN)).json().licenceFee
    }

    expect(await feeAfter({ licenceFee: 10 }, ADMIN)).toBe(10)
    expect(await feeAfter({ licenceFee: 0 })).toBe(10)
    expect(await feeAfter({ licenceFee: 'invalid' })).toBe(10)
    expect(await feeAfter({})).toBe(10)
  })
})

describe('the guard on /admin', () => {
  test.each(['/admin/import', '/admin/import.xml'])('asks for the token at %s', async (url) => {
    const response = await post(await example(), url, 'application/json', [])

    expect([response.statusCode, response.headers['www-authenticate']]).toEqual([401, 'Bearer'])
  })

  test('refuses the demo token once another is set', async () => {
    const app = await example({ adminToken: 'other' })
    const statusWith = async (headers) =>
      (await post(app, '/admin/import', 'application/json', [], headers)).statusCode

    expect(await statusWith(ADMIN)).toBe(401)
    expect(await statusWith({ authorization: 'Bearer other' })).toBe(201)
  })
})

test('a 304 is as cacheable as its 200, and an error is never cached', async () => {
  const app = await example()
  const { headers } = await app.inject('/movies/1')
  const again = await app.inject({ url: '/movies/1', headers: { 'if-none-match': headers.etag } })

  expect([again.statusCode, again.headers['cache-control']]).toEqual([304, headers['cache-control']])
  expect((await app.inject('/movies/99')).headers['cache-control']).toBe('private, no-store')
})
