import { readFileSync } from 'node:fs'
import { decode } from '@msgpack/msgpack'
import { expect, test } from 'vitest'
import { createApp, post } from '../../../../test/support/app.js'
import { corpus } from '../../../../test/support/corpora.js'

const TYPE = 'application/vnd.msgpack'

/** As numbers, these would be written with other digits. They are read where the schema has a string. */
const INEXACT = [
  '9223372036854775807',
  '-9223372036854775807',
  '9223372036854775808',
  '-9223372036854775808',
  '18446744073709551615',
]

/** The cause that the refusal of a case must name. An application's own extension type has no equivalent in JSON. */
function refusalOf({ ext, bignum }) {
  if (ext) return `the extension type ${ext[0]}`
  return INEXACT.includes(bignum) ? 'too large to be read exactly' : undefined
}

const bytesOf = (hex) => Buffer.from(hex.replaceAll('-', ''), 'hex')
const groups = JSON.parse(readFileSync(corpus('msgpack', 'msgpack-test-suite.json'), 'utf8'))
const cases = Object.values(groups)
  .flat()
  .flatMap(({ msgpack, ...value }) => msgpack.map((hex) => ({ hex, value, spellings: msgpack })))

function twinOf(value) {
  if ('binary' in value) return bytesOf(value.binary).toString('base64')
  if ('bignum' in value) return Number(value.bignum)
  if (!value.timestamp) return Object.values(value)[0]
  const [seconds, nanoseconds] = value.timestamp
  const text = new Date(seconds * 1000).toJSON()
  return nanoseconds === 0 ? text : text.replace('.000', `.${String(nanoseconds).padStart(9, '0')}`)
}

async function echo(hex, schema = {}) {
  const app = await createApp()
  let seen
  app.post('/', { consumes: 'msgpack', produces: 'msgpack', schema }, (request) => [(seen = request.body)])
  const { rawPayload } = await post(app, '/', TYPE, bytesOf(hex), { accept: TYPE })
  return { seen, rawPayload }
}

test('the corpus is complete', () => expect(cases).toHaveLength(233))

test.each(cases)('$hex', async ({ hex, value, spellings }) => {
  const { seen, rawPayload } = await echo(hex)
  const cause = refusalOf(value)
  if (cause) expect(decode(rawPayload)).toMatchObject({ status: 400, detail: expect.stringContaining(cause) })
  else {
    expect(seen).toEqual(twinOf(value))
    expect(decode(rawPayload)).toEqual([seen])
    // Bytes and times are written as the strings that they have become, and numbers past 2^53 with JSON's digits.
    const keepsType = !('binary' in value || 'timestamp' in value || Math.abs(seen) > 2 ** 53)
    if (keepsType) expect(spellings.map(bytesOf)).toContainEqual(rawPayload.subarray(1))
  }
})

test.each(cases.filter(({ value }) => INEXACT.includes(value.bignum)))(
  '$hex as a string',
  async ({ hex, value }) => {
    expect((await echo(hex, { body: { type: 'string' } })).seen).toBe(value.bignum)
  },
)
