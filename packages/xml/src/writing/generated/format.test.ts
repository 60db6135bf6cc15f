import fc from 'fast-check'
import Fastify from 'fastify'
import conneg, { xml } from 'fastify-conneg'
import { XmlDocument } from 'libxml2-wasm'
import { SaxesParser } from 'saxes'
import { describe, expect, test } from 'vitest'
import { get, post } from '../../../../../test/support/app.js'
import { addSharedSchemas, schemas, seeded, withValues } from '../../../../../test/support/arbitraries.js'

function withoutExponent(token) {
  const [, sign, whole, fraction = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e([-+]\d+)$/.exec(token) ?? []
  if (exponent === undefined) return token
  return exponent < 0
    ? `${sign}0.${'0'.repeat(-exponent - 1)}${whole}${fraction}`
    : `${sign}${BigInt(whole + fraction) * 10n ** BigInt(exponent - fraction.length)}`
}

/** The texts of a JSON document's values, digits intact. An empty string or a null leaves no text in XML. */
function textsOfJson(json) {
  const tokens = json.match(/"(?:[^"\\]|\\.)*":?|[^\s,:[\]{}]+/g) ?? []
  const texts = tokens
    .filter((token) => !token.endsWith('":') && token !== 'null')
    .map((token) => (token.startsWith('"') ? JSON.parse(token) : withoutExponent(token)))
  return texts.filter((text) => text !== '').sort()
}

function textsOfXml(text) {
  const texts = []
  let characters = ''
  const parser = new SaxesParser({ xmlns: true })
  parser.on('opentag', ({ attributes }) => {
    for (const { value, prefix, name } of Object.values(attributes))
      if (name !== 'xmlns' && prefix !== 'xmlns' && prefix !== 'xsi') texts.push(value)
  })
  parser.on('text', (piece) => (characters += piece))
  parser.on('closetag', () => (texts.push(characters), (characters = '')))
  parser.write(text).close()
  return texts.filter((each) => each !== '').sort()
}

const textOf = (value) =>
  JSON.stringify(value, (_key, each) => (typeof each === 'bigint' ? `${each}n` : each))

describe('over random schemas and values', () => {
  test("the compiled writer carries exactly the data of Fastify's JSON, in well-formed XML", async () => {
    const counts = { compiled: 0, compared: 0 }
    const builtIn = xml()
    const counting = {
      ...builtIn,
      compile(shape, values) {
        const write = builtIn.compile(shape, values)
        return (value, context) => (counts.compiled++, write(value, context))
      },
    }
    const seen = {
      name: 'seen',
      mediaTypes: ['text/x-seen'],
      write: (data) =>
        JSON.stringify(data, (_, value) => (typeof value === 'bigint' ? Number(value) : value)),
    }

    await fc.assert(
      fc.asyncProperty(withValues(schemas({ wild: true })), async ({ schema, samples }) => {
        const bare = Fastify()
        const app = Fastify()
        await app.register(conneg, { converters: [counting, seen], produces: ['xml', 'seen'] })
        for (const each of [bare, app]) {
          addSharedSchemas(each)
          each.get('/:index', { schema: { response: { 200: structuredClone(schema) } } }, (request, reply) =>
            reply.send(samples[request.params.index]),
          )
        }
        // Fastify refuses some random schemas, and so does the suite where two properties get one name.
        fc.pre(
          await bare.ready().then(
            () => true,
            () => false,
          ),
        )
        fc.pre(
          await app.ready().then(
            () => true,
            (error) => (expect(error.code).toBe('FST_CONNEG_BAD_SCHEMA'), false),
          ),
        )

        for (const [index, sample] of samples.entries()) {
          if (typeof sample === 'string') continue
          const json = await get(bare, `/${index}`)
          const written = await get(app, `/${index}`, 'application/xml')
          // Fastify finds no branch of a union for a bigint, or for a driver's digits.
          if (json.statusCode === 500 && /\dn"|"12"/.test(textOf(sample))) continue
          expect(written.statusCode).toBe(json.statusCode)
          if (json.statusCode !== 200) continue
          XmlDocument.fromString(written.body).dispose()
          expect(textsOfXml(written.body)).toEqual(textsOfJson(json.body))
          expect((await get(app, `/${index}`, 'text/x-seen')).json()).toEqual(json.json())
          counts.compared++
        }
      }),
      seeded(200),
    )
    expect(counts.compared).toBeGreaterThan(400)
    expect(counts.compiled).toBeGreaterThan(counts.compared / 2)
  })

  test('the compiled writer and the path through JSON give the same bytes, and reading them gives the data back', async () => {
    await fc.assert(
      fc.asyncProperty(
        withValues(schemas({ mappings: true })),
        fc.boolean(),
        async ({ schema, samples }, pretty) => {
          const app = Fastify()
          await app.register(conneg, { pretty })
          addSharedSchemas(app)
          const send = (request, reply) => reply.send(samples[request.params.index])
          let body
          app.get('/compiled/:index', { schema: { response: { 200: schema } } }, send)
          app.get(
            '/slow/:index',
            { schema: { response: { 200: schema } }, serializerCompiler: () => JSON.stringify },
            send,
          )
          app.post(
            '/',
            { schema: { body: schema }, validatorCompiler: () => () => true },
            (request) => ((body = request.body), 'read'),
          )

          for (const [index, sample] of samples.entries()) {
            const written = await get(app, `/compiled/${index}`, 'application/xml')
            expect(written.statusCode).toBe(200)
            expect(written.body).toBe((await get(app, `/slow/${index}`, 'application/xml')).body)
            expect((await post(app, '/', 'application/xml', written.body)).body).toBe('read')
            expect(body, written.body).toEqual(sample)
          }
        },
      ),
      seeded(200),
    )
  })
})
