import { readdirSync, readFileSync } from 'node:fs'
import { decode, Tag } from 'cbor2'
import { expect, test } from 'vitest'
import { createApp, post } from '../../../../test/support/app.js'
import { corpus } from '../../../../test/support/corpora.js'

const TYPE = 'application/cbor'

/** The vectors that JSON's data model cannot hold, with the cause that each refusal must name. */
const REFUSED = {
  '1bffffffffffffffff': 'too large to be read exactly',
  '3bffffffffffffffff': 'too large to be read exactly',
  c249010000000000000000: 'too large to be read exactly',
  c349010000000000000000: 'too large to be read exactly',
  d818456449455446: 'the tag 24',
  f97c00: 'the number Infinity',
  fa7f800000: 'the number Infinity',
  fb7ff0000000000000: 'the number Infinity',
  f9fc00: 'the number -Infinity',
  faff800000: 'the number -Infinity',
  fbfff0000000000000: 'the number -Infinity',
  f97e00: 'the number NaN',
  fa7fc00000: 'the number NaN',
  fb7ff8000000000000: 'the number NaN',
  f0: 'the simple value 16',
  f8ff: 'the simple value 255',
}

/** The vectors whose tag decides how they are written in JSON. */
const TAGGED = {
  c074323031332d30332d32315432303a30343a30305a: '2013-03-21T20:04:00Z',
  d74401020304: '01020304',
}

const vectors = readdirSync(corpus('cbor-wg'))
  .filter((name) => name.endsWith('.cbor'))
  .flatMap((name) => decode(new Uint8Array(readFileSync(corpus('cbor-wg', name)))).tests)
  .map((vector) => ({ ...vector, hex: Buffer.from(vector.encoded).toString('hex') }))

function twinOf(value) {
  if (value === undefined || value === null) return null
  if (typeof value === 'bigint') return BigInt(Number(value)) === value ? Number(value) : value
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (value instanceof Date || value instanceof URL) return value.toJSON()
  if (Array.isArray(value)) return value.map(twinOf)
  if (typeof value !== 'object' || value instanceof Tag) return value
  const entries = value instanceof Map ? [...value] : Object.entries(value)
  return Object.fromEntries(entries.map(([key, member]) => [key, twinOf(member)]))
}

test('the corpus is complete, and contains each vector that is listed here', () => {
  expect(vectors).toHaveLength(81)
  expect(vectors.map(({ hex }) => hex)).toEqual(
    expect.arrayContaining(Object.keys({ ...REFUSED, ...TAGGED })),
  )
})

test.each(vectors)('$description: $hex', async ({ encoded, decoded, hex }) => {
  const app = await createApp()
  let seen
  app.post('/', { consumes: 'cbor', produces: ['json', 'cbor'] }, (request) => [(seen = request.body)])
  const response = await post(app, '/', TYPE, Buffer.from(encoded), { accept: TYPE })
  const answer = decode(new Uint8Array(response.rawPayload))
  if (hex in REFUSED) {
    expect(answer).toMatchObject({ status: 400, detail: expect.stringContaining(REFUSED[hex]) })
  } else {
    const twin = TAGGED[hex] ?? twinOf(decoded)
    expect(seen).toEqual(twin)
    expect(JSON.stringify(twinOf(answer))).toBe(JSON.stringify([twin]))
  }
})
