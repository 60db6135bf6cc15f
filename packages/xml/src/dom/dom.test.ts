import fc from 'fast-check'
import { xml } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { create } from 'xmlbuilder2'
import { createApp, DECLARATION, get, object, post } from '../../../../test/support/app.js'

describe('a returned xmlbuilder2 document', () => {
  const movie = () => create().ele('movie', { id: 7 }).ele('title').txt('Ikiru').up().ele('pin').txt('x')
  const text = '<?xml version="1.0"?><movie id="7"><title>Ikiru</title><pin>x</pin></movie>'

  async function serve(build, accept, route = {}) {
    const app = await createApp()
    app.get('/', route, async () => build())
    return get(app, '/', accept)
  }

  test.each([
    ['the last node of a chain', movie],
    ['the document', () => movie().doc()],
  ])('goes out whole, given as %s', async (_label, build) => {
    const { body, headers } = await serve(build, 'application/xml')
    expect([headers['content-type'], body]).toEqual(['application/xml; charset=utf-8', text])
  })

  test("goes out whole under a feed's type", async () => {
    expect((await serve(movie, undefined, { produces: 'atom' })).body).toBe(text)
  })

  test('is data to another format, and to a response schema', async () => {
    expect((await serve(movie, 'application/json')).json()).toEqual({ '@id': '7', title: 'Ikiru', pin: 'x' })
    const response = {
      200: object({ id: { type: 'integer', xml: { attribute: true } }, title: { type: 'string' } }),
    }
    expect((await serve(movie, 'application/json', { schema: { response } })).json()).toEqual({
      id: 7,
      title: 'Ikiru',
    })
    expect((await serve(movie, 'application/xml', { schema: { response } })).body).not.toContain('pin')
  })

  test('keeps text as text, declares the real charset, and is left unchanged', async () => {
    const document = create({ encoding: 'ISO-8859-1' }).ele('a', { b: '&lt;' }).txt('AT&T; é\u0007')
    const before = document.end()
    expect((await serve(() => document, 'application/xml')).body).toBe(
      `${DECLARATION}<a b="&amp;lt;">AT&amp;T; é\uFFFD</a>`,
    )
    expect(document.end()).toBe(before)
  })
})

describe('xml({ dom: true })', () => {
  async function domApp(handler = (request) => request.body, route = {}) {
    const app = await createApp()
    app.post('/', { consumes: 'xml', converters: [xml({ dom: true })], ...route }, handler)
    return (payload, accept = 'application/xml') => post(app, '/', 'application/xml', payload, { accept })
  }

  test('hands the handler a document', async () => {
    const send = await domApp(({ body }) => {
      const { namespaceURI, localName, textContent } = body.root().first().node
      return { namespaceURI, localName, textContent }
    })
    const payload =
      '<?xml version="1.1" encoding="ISO-8859-1"?><a xmlns:p="urn:a&amp;b"><p:b>\xE9<![CDATA[<]]></p:b></a>'
    const response = await send(Buffer.from(payload, 'latin1'), 'application/json')
    expect(response.json()).toEqual({ namespaceURI: 'urn:a&b', localName: 'b', textContent: 'é<' })
  })

  test.each([
    '<!--one--><a x="1&#10;"> <b/>t<!--two-->u<?go on?>&amp;lt;&#13;</a><?end?>',
    '<p:a xmlns:p="urn:p" xmlns="urn:d" p:x="1" xml:lang="de"><b><c xmlns=""/></b></p:a>',
  ])('gives %s back as it came', async (payload) => {
    expect((await (await domApp())(payload)).body).toBe(DECLARATION + payload)
  })

  test('can be answered in JSON', async () => {
    expect((await (await domApp())('<a><b>1</b></a>', 'application/json')).json()).toEqual({ b: '1' })
  })

  test.each([
    ['<a><b></a>', 'Malformed XML at line 1, column 7'],
    ['<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', 'internal subset'],
    ['<a>'.repeat(129) + '</a>'.repeat(129), 'limits.depth'],
    [
      `<a ${Array.from({ length: 1001 }, (_, index) => `x${index}=""`).join(' ')}/>`,
      'more than 1000 attributes',
    ],
  ])('applies the same checks (%#)', async (payload, cause) => {
    const response = await (await domApp())(payload, 'application/json')
    expect([response.statusCode, response.json().detail]).toEqual([400, expect.stringContaining(cause)])
  })

  test('a body schema stops the start-up', async () => {
    const send = await domApp(undefined, { schema: { body: object({ a: { type: 'string' } }) } })
    await expect(send('<a/>')).rejects.toThrow('Remove the body schema')
  })

  test('takes just the documents that the data reader takes', async () => {
    const [send, sendPlain] = [await domApp(() => ({})), await domApp(() => ({}), { converters: [] })]
    const piece = fc.constantFrom(
      '<b>',
      '</b>',
      '<b/>',
      '<p:b xmlns:p="u" p:c="1"/>',
      '<b xmlns=""/>',
      '<xml:b/>',
      '<!--c-->',
      '<?p d?>',
      '<?p?>',
      '<![CDATA[x]]>',
      '&amp;',
      't',
      '<',
    )
    const property = fc.asyncProperty(fc.array(piece, { maxLength: 6 }), async (pieces) => {
      const payload = `<a>${pieces.join('')}</a>`
      expect((await send(payload)).statusCode).toBe((await sendPlain(payload)).statusCode)
    })
    await fc.assert(property, { seed: 1, numRuns: 300 })
  })
})
