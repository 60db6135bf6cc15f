import { readdirSync, readFileSync } from 'node:fs'
import { anyShape, shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { corpus } from '../../../test/support/corpora.js'
import { compareReaders } from '../../../test/support/xml-readers.js'

const S3 = 'http://s3.amazonaws.com/doc/2006-03-01/'
const SOAP = 'http://schemas.xmlsoap.org/soap/envelope/'
const CAMT = 'urn:iso:std:iso:20022:tech:xsd:camt.053.001.02'

const Amount = Type.Object({
  currency: Type.String({ xml: { name: 'Ccy', attribute: true } }),
  value: Type.Number({ xml: { nodeType: 'text' } }),
})
const envelope = (Body) =>
  Type.Object(
    { Body: Type.Object(Body, { xml: { namespace: SOAP } }) },
    { xml: { name: 'Envelope', namespace: SOAP } },
  )
const schemas = {
  s3: Type.Object(
    {
      Name: Type.String(),
      Prefix: Type.String(),
      MaxKeys: Type.Integer(),
      IsTruncated: Type.Boolean(),
      Contents: Type.Array(
        Type.Object({
          Key: Type.String(),
          Size: Type.Integer(),
          LastModified: Type.String({ format: 'date-time' }),
        }),
      ),
    },
    { xml: { name: 'ListBucketResult', namespace: S3 } },
  ),
  fault: envelope({ Fault: Type.Object({ faultcode: Type.String() }, { xml: { namespace: SOAP } }) }),
  list: envelope({
    addListResponse: Type.Object({
      writeResponseList: Type.Array(
        Type.Object(
          {
            status: Type.Object({ isSuccess: Type.Boolean({ xml: { attribute: true } }) }),
            baseRef: Type.Object({
              internalId: Type.Integer({ xml: { attribute: true } }),
              type: Type.String({ xml: { attribute: true } }),
            }),
          },
          { xml: { name: 'writeResponse' } },
        ),
        { xml: { wrapped: true } },
      ),
    }),
  }),
  camt: Type.Object(
    {
      BkToCstmrStmt: Type.Object({
        Stmt: Type.Array(
          Type.Object({
            Bal: Type.Array(Type.Object({ Amt: Amount })),
            Ntry: Type.Array(Type.Object({ Amt: Amount, RvslInd: Type.Optional(Type.Boolean()) })),
          }),
        ),
      }),
    },
    { xml: { name: 'Document', namespace: CAMT } },
  ),
}

// Without coercion, a typed value can only have come from the reader.
const app = Fastify({ ajv: { customOptions: { coerceTypes: false } } })
let origin

beforeAll(async () => {
  await app.register(conneg)
  app.post('/any', (request) => ({ body: request.body }))
  for (const [name, body] of Object.entries(schemas))
    app.post(`/${name}`, { schema: { body } }, (request) => ({ body: request.body }))
  origin = await app.listen({ host: '127.0.0.1', port: 0 })
})
afterAll(() => app.close())

async function send(route, ...file) {
  const response = await fetch(`${origin}/${route}`, {
    method: 'POST',
    headers: { 'content-type': 'application/xml' },
    body: readFileSync(corpus(...file)),
  })
  return { status: response.status, ...(await response.json()) }
}

describe('the W3C XML conformance suite', () => {
  const [wellFormed, malformed] = ['well-formed', 'malformed'].map((folder) =>
    readdirSync(corpus('xmlconf', folder)),
  )

  test('has 228 files', () => expect([wellFormed.length, malformed.length]).toEqual([72, 156]))

  test.each(wellFormed)('accepts %s', async (file) => {
    expect(await send('any', 'xmlconf', 'well-formed', file)).toMatchObject({ status: 200 })
  })

  test.each(malformed)('refuses %s with its place', async (file) => {
    expect(await send('any', 'xmlconf', 'malformed', file)).toMatchObject({
      status: 400,
      line: expect.any(Number),
      column: expect.any(Number),
    })
  })

  test.each([
    ['no schema', {}],
    ['a string', { type: 'string' }],
    ['an object', Type.Object({ a: Type.String(), a1: Type.String({ xml: { attribute: true } }) })],
  ])('has the same outcomes in the generated reader and the generic one, for %s', (_name, schema) => {
    const shape = shapeOfSchema(schema, 'input')
    const outcomes = (folder, files) =>
      files.map((file) => compareReaders(readFileSync(corpus('xmlconf', folder, file)), shape))
    expect(new Set(outcomes('malformed', malformed))).toEqual(new Set(['refused']))
    expect(outcomes('well-formed', wellFormed).filter((each) => each === 'quick').length).toBeGreaterThan(20)
  })
})

describe('real payloads', () => {
  const files = readdirSync(corpus('xml-real-world')).filter((name) => name.endsWith('.xml'))

  test('number 11', () => expect(files).toHaveLength(11))

  test.each(files)('accepts %s', async (file) => {
    expect(await send('any', 'xml-real-world', file)).toMatchObject({ status: 200, body: expect.any(Object) })
  })

  test.each([
    ...files.map((file) => [file, undefined]),
    ['s3-list-bucket-result.xml', 's3'],
    ['soap-fault.xml', 'fault'],
    ['soap-header-and-list.xml', 'list'],
    ['iso20022-camt053.xml', 'camt'],
  ])('the generated reader takes %s (schema: %s), and gives the same', (file, name) => {
    const shape = name ? shapeOfSchema(schemas[name], 'input') : anyShape
    expect(compareReaders(readFileSync(corpus('xml-real-world', file)), shape)).toBe('quick')
  })

  test('an S3 listing binds to typed values', async () => {
    expect((await send('s3', 'xml-real-world', 's3-list-bucket-result.xml')).body).toMatchObject({
      Prefix: '',
      MaxKeys: 1000,
      IsTruncated: false,
      Contents: [
        { Key: 'key1', Size: 10000 },
        { Key: 'key2', Size: 1234 },
      ],
    })
  })

  test('SOAP envelopes bind by namespace', async () => {
    const fault = await send('fault', 'xml-real-world', 'soap-fault.xml')
    expect(fault.body.Body.Fault.faultcode).toBe('soapenv:Server.userException')
    const list = await send('list', 'xml-real-world', 'soap-header-and-list.xml')
    expect(list.body.Body.addListResponse.writeResponseList).toEqual([
      { status: { isSuccess: true }, baseRef: { type: 'contact', internalId: 7080 } },
      { status: { isSuccess: true }, baseRef: { type: 'contact', internalId: 7081 } },
    ])
  })

  test('an ISO 20022 statement binds amounts with their currencies', async () => {
    const [statement] = (await send('camt', 'xml-real-world', 'iso20022-camt053.xml')).body.BkToCstmrStmt.Stmt
    expect(statement.Bal.map(({ Amt }) => Amt)).toEqual([
      { currency: 'EUR', value: 18.15 },
      { currency: 'SEK', value: 27 },
      { currency: 'CHF', value: 35 },
      { currency: 'JPY', value: 2700 },
    ])
    expect(statement.Ntry[0]).toMatchObject({ Amt: { value: 8.85 }, RvslInd: false })
  })
})
