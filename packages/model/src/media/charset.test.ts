import fc from 'fast-check'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { createApp, get, post } from '../../../../test/support/app.js'
import { seeded } from '../../../../test/support/arbitraries.js'
import { decodeText } from './charset.js'

async function echo(options = {}) {
  const app = await createApp(options)
  app.post('/', (request) => ({ body: request.body }))
  return async (type, bytes) => (await post(app, '/', type, bytes)).json()
}

const latin = (text) => Buffer.from(text, 'latin1')
const declared = (charset) => `<?xml version="1.0" encoding="${charset}"?>`

describe('reading', () => {
  test.each([
    ['the declaration', 'application/xml', latin(`${declared('ISO-8859-1')}<c><n>caf\xE9</n></c>`)],
    [
      'the header over the declaration',
      'application/xml; charset=iso-8859-1',
      latin(`${declared('UTF-8')}<c><n>caf\xE9</n></c>`),
    ],
    [
      'a UTF-8 mark over the header',
      'application/xml; charset=iso-8859-1',
      Buffer.from('\uFEFF<c><n>café</n></c>'),
    ],
    [
      'UTF-16 with a mark',
      'text/xml',
      iconv.encode(`${declared('UTF-16')}<c><n>café</n></c>`, 'utf-16be', { addBOM: true }),
    ],
    ['UTF-16 without one', 'text/xml', iconv.encode('<c><n>café</n></c>', 'utf-16le')],
    ['JSON with a UTF-8 mark', 'application/json', Buffer.from('\uFEFF{"n":"café"}')],
    ['JSON in UTF-16', 'application/json', iconv.encode('{"n":"café"}', 'utf-16le', { addBOM: true })],
    ['JSON in a code page', 'application/json; charset="Windows-1252"', latin('{"n":"caf\xE9"}')],
  ])('takes %s', async (_name, type, bytes) =>
    expect(await (await echo())(type, bytes)).toEqual({ body: { n: 'café' } }),
  )

  test('knows the euro sign of windows-1252', async () => {
    expect(await (await echo())('text/plain; charset=windows-1252', latin('\x805'))).toEqual({ body: '€5' })
  })

  test.each(['klingon', 'utf-7', 'base64', 'constructor', '__proto__'])(
    'refuses the charset %s with a 415',
    async (charset) => {
      const send = await echo()
      expect(await send(`application/xml; charset=${charset}`, '<a/>')).toMatchObject({
        status: 415,
        code: 'FST_CONNEG_UNSUPPORTED_CHARSET',
      })
    },
  )

  test.each([
    ['application/xml', '<a>\n caf\xE9</a>'],
    ['application/json', '{"a":\n"caf\xE9"}'],
    ['text/plain', '\n caf\xE9'],
  ])('refuses %s that is not UTF-8, unless there is a fallbackCharset', async (type, text) => {
    const refusal = await (await echo())(type, latin(text))
    expect(refusal).toMatchObject({ status: 400, code: 'FST_CONNEG_INVALID_ENCODING', line: 2, column: 5 })
    expect(refusal.detail).toMatch(/Save it as UTF-8/)
    expect(
      JSON.stringify(await (await echo({ fallbackCharset: 'windows-1252' }))(type, latin(text))),
    ).toContain('café')
  })

  test('never makes up a U+FFFD, and keeps one that was sent', () => {
    const charsets = fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252', 'shift_jis', 'us-ascii')
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 8 }), charsets, (bytes, charset) => {
        const sent = ['efbfbd', 'fdff', 'fffd'].some((hex) =>
          Buffer.from(bytes).toString('hex').includes(hex),
        )
        try {
          expect(decodeText(Buffer.from(bytes), charset).includes('\uFFFD') && !sent).toBe(false)
        } catch (error) {
          expect(error.code).toBe('FST_CONNEG_INVALID_ENCODING')
        }
      }),
      seeded(3000),
    )
    expect(decodeText(Buffer.from('a\uFFFD'), undefined)).toBe('a\uFFFD')
  })
})

describe('writing in a declared charset', () => {
  test('makes bytes, header and declaration agree, and loses nothing', async () => {
    const app = await createApp()
    const produces = ['application/xml; charset=iso-8859-1', 'application/json; charset=us-ascii']
    app.get('/', { produces }, () => ({ é: 'é€😀', Ж: 1 }))
    const xml = await get(app, '/')
    expect(xml.headers['content-type']).toBe(produces[0])
    expect(xml.rawPayload.toString('latin1')).toBe(
      `${declared('ISO-8859-1')}<response><é>é&#8364;&#128512;</é><_x0416_>1</_x0416_></response>`,
    )
    expect((await get(app, '/', 'application/json')).body).toBe(
      '{"\\u00e9":"\\u00e9\\u20ac\\ud83d\\ude00","\\u0416":1}',
    )
  })

  test('encodes a returned string, and refuses one that the charset cannot hold', async () => {
    const app = await createApp()
    app.get('/:text', { produces: 'text/plain; charset=iso-8859-1' }, (request) => request.params.text)
    expect([...(await get(app, `/${encodeURIComponent('é')}`)).rawPayload]).toEqual([0xe9])
    expect((await get(app, `/${encodeURIComponent('€')}`)).json()).toMatchObject({
      status: 500,
      code: 'FST_CONNEG_CANNOT_WRITE',
    })
  })
})

test('UTF-8 of any size gives the text that was encoded', () => {
  const piece = fc.oneof(
    fc.string({ unit: 'binary', minLength: 1 }),
    fc.constantFrom('Müller', '\uFEFF', '\uFFFD\0'),
  )
  const property = fc.property(piece, fc.nat(4000), fc.constantFrom('', '\uFEFF'), (text, count, mark) => {
    const whole = `..${text.repeat(count)}`
    expect(decodeText(Buffer.from(mark + whole), undefined) === whole).toBe(true)
  })
  fc.assert(property, seeded(200))
})
