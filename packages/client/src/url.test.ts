import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseBaseUrl, resolveUrl } from './url.js'

const base = parseBaseUrl('https://films.example/api')

test.each([
  ['/movies/{id}', { id: 7 }, '/api/movies/7'],
  ['movies/{id}', { id: 'a/b?c' }, '/api/movies/a%2Fb%3Fc'],
  ['/movies{/id}{?page,tags*}', { page: 0, tags: ['a b', 'é'] }, '/api/movies?page=0&tags=a%20b&tags=%C3%A9'],
  ['/movies{?filter*}', { filter: { year: 1954, genre: undefined } }, '/api/movies?year=1954'],
  [
    '/movies{?since,id}',
    { since: new Date(0), id: 2n ** 64n },
    '/api/movies?since=1970-01-01T00%3A00%3A00.000Z&id=18446744073709551616',
  ],
  ['/cars/sedan{;color}', { color: 'red' }, '/api/cars/sedan;color=red'],
  ['/movies{?constructor}', {}, '/api/movies'],
  ['{+path}', { path: '//other.example/a' }, '/api//other.example/a'],
  ['/files/{+path}', { path: '%a\\..\\.\t.' }, '/api/files/%a%5C..%5C.%09.'],
  ['/days/{day}', { day: new Date(0) }, '/api/days/1970-01-01T00%3A00%3A00.000Z'],
  ['{?page}', { page: 2 }, '/api?page=2'],
  ['', {}, '/api'],
  ['https://films.example/health', {}, '/health'],
  [new URL('https://films.example/a?q={b}'), {}, '/a?q={b}'],
])('%s with %o is %s', (target, params, path) => {
  expect(resolveUrl(base, target, params).href).toBe(`https://films.example${path}`)
})

test.each([
  ['/movies/{id}', {}, /needs a value for "id"/],
  ['/movies/{id}', { id: '' }, /needs a value for "id"/],
  ['/movies/{id}', { id: [] }, /needs a value for "id"/],
  ['/movies/{id}', { id: '..' }, /"\.\." segment/],
  ['/files/{+path}', { path: 'a/%2E%2e/b' }, /"\.\." segment/],
  ['/movies', { page: 2 }, /add \{\?page\}/],
  ['/movies/{id', {}, /brace/],
  ['/movies/{id}', { id: '\ud800' }, /cannot be written/],
  ['/movies{?since}', { since: new Date(NaN) }, /cannot be written/],
  ['{+next}', { next: 'https://other.example/' }, /not the origin/],
  [new URL('http://films.example/'), {}, /not the origin/],
])('%s with %o is refused', (target, params, message) => {
  expect(() => resolveUrl(base, target, params)).toThrow(message)
})

test('without a base, a URL must be absolute', () => {
  expect(resolveUrl(undefined, 'http://films.example/{id}', { id: 1 }).href).toBe('http://films.example/1')
  expect(() => resolveUrl(undefined, '/movies')).toThrow('Set "baseUrl"')
})

test('a password in the base is refused, and not repeated', () => {
  expect(() => parseBaseUrl('https://user:hunter2@films.example')).toThrow(/^(?!.*hunter2).*Authorization/)
})

test('a value stays one segment, and comes back whole', () => {
  const values = fc.string({ unit: 'grapheme', minLength: 1 }).filter((id) => !/^\.\.?$/.test(id))
  fc.assert(
    fc.property(values, (id) => {
      const url = resolveUrl(base, '/movies/{id}/cast{?id}', { id })
      expect(url.pathname.split('/').map(decodeURIComponent)).toEqual(['', 'api', 'movies', id, 'cast'])
      expect(url.searchParams.get('id')).toBe(id)
    }),
    { seed: 1 },
  )
})

test('any template results in a URL under the base, or an error', () => {
  const text = fc.string({ unit: fc.constantFrom(...'{}{}+#./;?&,:*a%\\ 2e', '{+a}', '..') })
  fc.assert(
    fc.property(text, text, (template, a) => {
      let href
      try {
        href = resolveUrl(base, template, template.includes('a') ? { a } : {}).href
      } catch (error) {
        return error.code === 'FST_CONNEG_BAD_OPTION'
      }
      return href.startsWith(base.href)
    }),
    { seed: 1, numRuns: 3000 },
  )
})
