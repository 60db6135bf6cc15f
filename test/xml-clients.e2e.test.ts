import { createHash, randomBytes } from 'node:crypto'
import {
  GetObjectCommand,
  ListObjectsV2Command,
  NoSuchKey,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3'
import { createClientAsync } from 'soap'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, listen, object } from './support/app.js'

const string = { type: 'string' }
const number = { type: 'number' }

describe('the soap client', () => {
  const SOAP = { prefix: 'soap', namespace: 'http://schemas.xmlsoap.org/soap/envelope/' }
  const envelope = (content) =>
    object({ Body: object(content, { xml: SOAP }) }, { xml: { name: 'Envelope', ...SOAP } })
  const message = (properties) => object(properties, { xml: { namespace: 'urn:rates' } })
  const wsdl = (
    origin,
  ) => `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
      xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:tns="urn:rates" targetNamespace="urn:rates">
    <types><xs:schema targetNamespace="urn:rates" elementFormDefault="qualified">
      <xs:element name="Convert"><xs:complexType><xs:sequence>
        <xs:element name="currency" type="xs:string"/><xs:element name="sum" type="xs:decimal" maxOccurs="unbounded"/>
      </xs:sequence></xs:complexType></xs:element>
      <xs:element name="Converted"><xs:complexType><xs:sequence>
        <xs:element name="sum" type="xs:decimal" maxOccurs="unbounded"/>
      </xs:sequence></xs:complexType></xs:element>
    </xs:schema></types>
    <message name="In"><part name="parameters" element="tns:Convert"/></message>
    <message name="Out"><part name="parameters" element="tns:Converted"/></message>
    <portType name="Rates"><operation name="Convert"><input message="tns:In"/><output message="tns:Out"/></operation></portType>
    <binding name="Binding" type="tns:Rates">
      <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
      <operation name="Convert">
        <soap:operation soapAction="Convert"/><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output>
      </operation>
    </binding>
    <service name="Service"><port name="Port" binding="tns:Binding"><soap:address location="${origin}/rates"/></port></service>
  </definitions>`

  class UnknownCurrency extends Error {}

  async function connect() {
    const app = await createApp()
    const sum = { type: 'array', items: number }
    app.get('/rates', (request, reply) => reply.type('text/xml').send(wsdl(`http://${request.host}`)))
    app.addExceptionHandler({
      type: UnknownCurrency,
      status: 500,
      handle: (error) => ({ Body: { Fault: { faultcode: 'soap:Client', faultstring: error.message } } }),
    })
    const schema = {
      body: envelope({ Convert: message({ currency: string, sum }) }),
      response: {
        200: envelope({ Converted: message({ sum }) }),
        500: envelope({ Fault: object({ faultcode: string, faultstring: string }, { xml: SOAP }) }),
      },
    }
    app.post('/rates', { consumes: 'text/xml', produces: 'text/xml', schema }, async (request) => {
      const { currency, sum } = request.body.Body.Convert
      if (currency !== 'XBT') throw new UnknownCurrency(`No rate for <${currency}>`)
      return { Body: { Converted: { sum: sum.map((each) => each / 1e8) } } }
    })
    return createClientAsync(`${await listen(app)}/rates?wsdl`)
  }

  test('gets a result', async () => {
    const [result, raw] = await (
      await connect()
    ).ConvertAsync({ currency: 'XBT', sum: [12, 5e7] }, { proxy: false })
    expect(result).toEqual({ sum: [1.2e-7, 0.5] })
    expect(raw).toContain('<sum>0.00000012</sum>')
  })

  test('gets a Fault', async () => {
    await expect(
      (await connect()).ConvertAsync({ currency: 'A&B', sum: [1] }, { proxy: false }),
    ).rejects.toMatchObject({
      response: { status: 500 },
      root: { Envelope: { Body: { Fault: { faultcode: 'soap:Client', faultstring: 'No rate for <A&B>' } } } },
    })
  })
})

describe('the S3 client', () => {
  const Listing = object(
    {
      Name: string,
      IsTruncated: { type: 'boolean' },
      Contents: {
        type: 'array',
        items: object({
          Key: string,
          Size: { type: 'integer' },
          LastModified: { ...string, format: 'date-time' },
        }),
      },
    },
    { xml: { name: 'ListBucketResult', namespace: 'http://s3.amazonaws.com/doc/2006-03-01/' } },
  )
  const Failure = object({ Code: string, Message: string }, { xml: { name: 'Error' } })
  const LastModified = new Date('2025-03-14T09:30:00Z')

  async function connect() {
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true')
    const app = await createApp()
    const stored = new Map()
    app.get('/:bucket/', { produces: 'xml', schema: { response: { 200: Listing } } }, ({ params }) => ({
      Name: params.bucket,
      IsTruncated: false,
      Contents: [...stored].map(([Key, { bytes }]) => ({ Key, Size: bytes.length, LastModified })),
    }))
    app.put('/:bucket/*', { consumes: 'raw' }, ({ params, body, headers }, reply) => {
      stored.set(params['*'], { bytes: body, type: headers['content-type'] })
      return reply.header('etag', `"${createHash('md5').update(body).digest('hex')}"`).send()
    })
    app.get(
      '/:bucket/*',
      { produces: 'xml', schema: { response: { 404: Failure } } },
      ({ params }, reply) => {
        const found = stored.get(params['*'])
        if (found) return reply.type(found.type).send(found.bytes)
        return reply.code(404).send({ Code: 'NoSuchKey', Message: `There is no <${params['*']}>.` })
      },
    )
    const client = new S3Client({
      endpoint: await listen(app),
      region: 'us-east-1',
      forcePathStyle: true,
      credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
      maxAttempts: 1,
    })
    onTestFinished(() => (client.destroy(), void vi.unstubAllEnvs()))
    return client
  }

  test('puts, lists and gets objects byte for byte', async () => {
    const client = await connect()
    const objects = [
      ['007', 'application/json', Buffer.from('{ "a": 1.0, ')],
      ['a & <b>/c.xml', 'application/xml', Buffer.from('\uFEFF<a>\r\n</a>', 'utf16le')],
      ['latin.txt', 'text/plain', Buffer.from('Grüße', 'latin1')],
      ['noise', undefined, randomBytes(300_000)],
      ['empty', 'text/csv', Buffer.alloc(0)],
    ]
    for (const [Key, ContentType, Body] of objects) {
      await client.send(new PutObjectCommand({ Bucket: 'files', Key, ContentType, Body }))
      const got = await client.send(new GetObjectCommand({ Bucket: 'files', Key }))
      expect(Body.equals(await got.Body.transformToByteArray()), Key).toBe(true)
    }
    expect(await client.send(new ListObjectsV2Command({ Bucket: 'files' }))).toMatchObject({
      Name: 'files',
      IsTruncated: false,
      Contents: objects.map(([Key, , { length }]) => ({ Key, Size: length, LastModified })),
    })
  })

  test('understands an error', async () => {
    const client = await connect()
    const error = await client
      .send(new GetObjectCommand({ Bucket: 'files', Key: 'gone' }))
      .catch((thrown) => thrown)
    expect(error).toBeInstanceOf(NoSuchKey)
    expect(error).toMatchObject({ message: 'There is no <gone>.', $metadata: { httpStatusCode: 404 } })
  })
})
