import fc from 'fast-check'
import Negotiator from 'negotiator'
import { describe, expect, test } from 'vitest'
import { seeded } from '../../../../test/support/arbitraries.js'
import { parseAccept, rankOffers, splitAccept } from './accept.js'
import { cacheByHeader } from './header-cache.js'
import { parseMediaType } from './media-type.js'

function ranked(header, offers) {
  const parsed = offers.map((mediaType) => ({ mediaType, parsed: parseMediaType(mediaType) }))
  return rankOffers(parseAccept(splitAccept(header)), parsed).map(({ mediaType }) => mediaType)
}

describe('ranking', () => {
  test.each([
    [
      'text/*;q=0.3, text/plain;q=0.7, text/plain;format=flowed, */*;q=0.5',
      ['text/html', 'image/png', 'text/plain', 'text/plain;format=flowed'],
      ['text/plain;format=flowed', 'text/plain', 'image/png', 'text/html'],
    ],
    ['a/b;q=0, */*', ['a/b', 'a/c'], ['a/c']],
    ['*/*, a/c', ['a/b', 'a/c'], ['a/c', 'a/b']],
    ['a/c, a/b', ['a/b', 'a/c'], ['a/c', 'a/b']],
    ['A/B;V=X', ['a/b;v=y', 'a/b;v=x'], ['a/b;v=x']],
    ['a/b;v="1,2", a/c;q=0.1', ['a/c', 'a/b;v="1,2"'], ['a/b;v="1,2"', 'a/c']],
    ['a/b;q=0.5;ext=1', ['a/b'], ['a/b']],
    [
      'a/b;charset=latin1',
      ['a/b;charset=utf-8', 'a/b;charset=latin1'],
      ['a/b;charset=latin1', 'a/b;charset=utf-8'],
    ],
    ['application/*+json', ['application/json', 'application/hal+json'], ['application/hal+json']],
    ['*; q=.2, a/c', ['a/b', 'a/c'], ['a/c', 'a/b']],
    ['nonsense, /, a/b;q=high, a/d;q=2, */c, a/c', ['a/b', 'a/c', 'a/d'], ['a/c']],
  ])('%s', (header, offers, expected) => expect(ranked(header, offers)).toEqual(expected))

  test('agrees with negotiator on valid headers', () => {
    const types = ['application/json', 'application/xml', 'text/xml', 'text/html', 'text/csv', 'image/png']
    const parameter = fc.constantFrom('', '', ';v=1', ';v=2', '; V="1"')
    const weight = fc.constantFrom(
      '',
      '',
      ';q=0',
      ';q=0.001',
      '; q=0.5',
      ';Q=0.50',
      ';q=0.9',
      ';q=1',
      ';q=1.000',
    )
    const range = fc
      .tuple(fc.constantFrom(...types, 'TEXT/Html', 'text/*', 'application/*', '*/*'), parameter, weight)
      .map((parts) => parts.join(''))
    const header = fc
      .tuple(fc.array(range, { minLength: 1, maxLength: 8 }), fc.constantFrom(',', ', ', ' ,\t'))
      .map(([ranges, comma]) => ranges.join(comma))
    const offers = fc.uniqueArray(
      fc.tuple(fc.constantFrom(...types), fc.constantFrom('', ';v=1', ';v=2')).map((parts) => parts.join('')),
      { minLength: 1, maxLength: 6 },
    )
    fc.assert(
      fc.property(header, offers, (accept, offered) => {
        expect(ranked(accept, offered)).toEqual(new Negotiator({ headers: { accept } }).mediaTypes(offered))
      }),
      seeded(3000),
    )
  })
})

test('any text parses to well-formed ranges, and a media type to itself', () => {
  const text = fc.string({
    unit: fc.constantFrom(...'a*/;,="\\ \tq.01+é\0', 'a/b', ';q=', '__proto__'),
    maxLength: 30,
  })
  fc.assert(
    fc.property(text, (header) => {
      for (const { mediaType, weight } of parseAccept(splitAccept(header))) {
        expect(weight >= 0 && weight <= 1).toBe(true)
        expect(Object.getPrototypeOf(mediaType.parameters)).toBe(null)
        const parameters = Object.entries(mediaType.parameters).map(
          ([name, value]) => `;${name}="${value.replace(/["\\]/g, '\\$&')}"`,
        )
        expect(parseMediaType(mediaType.essence + parameters.join(''))).toEqual(mediaType)
      }
    }),
    seeded(5000),
  )
})

test('the cache of headers forgets old ones, and never keeps a long one', () => {
  let calls = 0
  const cached = cacheByHeader(() => ++calls)
  expect([cached('a'), cached('a')]).toEqual([1, 1])
  expect([cached('x'.repeat(600)), cached('x'.repeat(600))]).toEqual([2, 3])
  for (let index = 0; index < 5000; index++) cached(String(index))
  expect([cached('a'), cached('0')]).toEqual([5004, 5005])
})
