import fastifyMultipart from '@fastify/multipart'
import fc from 'fast-check'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, listen, object, post } from '../../../../test/support/app.js'

const TYPE = 'multipart/form-data; boundary=B'
const string = { type: 'string' }
const integer = { type: 'integer' }
const PNG = Buffer.from([0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0, 0xff])

/** In these strings, each character is one byte. */
const part = (disposition, content, ...headers) =>
  `--B\r\n${[`Content-Disposition: form-data; ${disposition}`, ...headers].join('\r\n')}\r\n\r\n${content}\r\n`
const whole = (...parts) => `${parts.join('')}--B--\r\n`
const png = (name, filename = 'a.png') =>
  part(`name="${name}"; filename="${filename}"`, PNG.toString('latin1'), 'Content-Type: image/png')

async function uploadApp(body = undefined, options = {}) {
  const app = await createApp(options, { ajv: { customOptions: { coerceTypes: false } } })
  let seen
  app.post(
    '/',
    { consumes: 'multipart', schema: body ? { body } : {} },
    (request) => ((seen = request.body), {}),
  )
  async function send(payload, type = TYPE) {
    seen = undefined
    const response = await post(
      app,
      '/',
      type,
      typeof payload === 'string' ? Buffer.from(payload, 'latin1') : payload,
    )
    return { status: response.statusCode, body: seen, detail: response.json().detail }
  }
  return { app, send, received: () => seen }
}

async function read(payload, schema = undefined, options = {}) {
  const { status, body, detail } = await (await uploadApp(schema, options)).send(payload)
  expect(status, detail).toBe(200)
  return body
}

async function refusal(payload, schema = undefined, options = {}) {
  const { status, detail } = await (await uploadApp(schema, options)).send(payload)
  expect(status).toBe(400)
  return detail
}

test("reads fetch's FormData over a socket", async () => {
  const schema = object({
    movie: object({ title: string, year: integer }),
    tags: { type: 'array', items: string },
    meta: object({ name: string }),
    poster: { type: 'object' },
  })
  const { app, received } = await uploadApp(schema)
  const data = new FormData()
  data.append('movie[title]', 'Ikiru 生きる')
  data.append('movie.year', '1952')
  data.append('tags', 'drama')
  data.append('meta', new Blob(['{"name":"Toho"}'], { type: 'application/json' }))
  data.append('poster', new File([PNG], 'pöster "1".png', { type: 'image/png' }))

  expect((await fetch(await listen(app), { method: 'POST', body: data })).status).toBe(200)
  const { poster, ...rest } = received()
  expect(rest).toEqual({
    movie: { title: 'Ikiru 生きる', year: 1952 },
    tags: ['drama'],
    meta: { name: 'Toho' },
  })
  expect(poster).toBeInstanceOf(File)
  expect([poster.name, poster.type, poster.size]).toEqual(['pöster "1".png', 'image/png', PNG.length])
  expect(Buffer.from(await poster.arrayBuffer())).toEqual(PNG)
})

describe('a file', () => {
  test('is a File without a schema, whatever its type', async () => {
    const { f } = await read(whole(part('name=f; filename=a.json', '{}', 'Content-Type: application/json')))
    expect(await f.text()).toBe('{}')
  })

  test('is checked by a schema for its size and type', async () => {
    const file = (maximum) =>
      object({ f: object({ size: { ...integer, maximum }, type: { enum: ['image/png'] } }) })
    expect((await read(whole(png('f')), file(8))).f).toBeInstanceOf(File)
    expect(await refusal(whole(png('f')), file(7))).toContain('f/size must be <= 7')
  })

  test('is a string where the schema says so', async () => {
    const schema = object({
      raw: { ...string, format: 'binary' },
      coded: { ...string, format: 'byte' },
      notes: string,
    })
    const body = await read(
      whole(png('raw'), png('coded'), part('name=notes; filename=n.txt', 'caf\xC3\xA9')),
      schema,
    )
    expect(Buffer.from(body.raw, 'binary')).toEqual(PNG)
    expect(body).toMatchObject({ coded: PNG.toString('base64'), notes: 'café' })
  })

  test.each([1, 2])('comes in a list of %i', async (count) => {
    const schema = object({ f: { type: 'array', items: { type: 'object' } } })
    const { f } = await read(whole(png('f').repeat(count)), schema)
    expect(f.map(({ name }) => name)).toEqual(Array(count).fill('a.png'))
  })

  test("passes Zod's file()", async () => {
    const app = await createApp()
    app.setValidatorCompiler(validatorCompiler)
    const body = z.object({ f: z.file().mime('image/png'), year: z.number() })
    app.post('/', { consumes: 'multipart', schema: { body } }, ({ body }) => [body.f.name, body.year])
    const response = await post(
      app,
      '/',
      TYPE,
      Buffer.from(whole(png('f'), part('name=year', '1952')), 'latin1'),
    )
    expect(response.json()).toEqual(['a.png', 1952])
  })

  test('is absent if none was chosen, but may be empty', async () => {
    const body = await read(whole(part('name=a; filename=""', ''), part('name=b; filename="b.txt"', '')))
    expect(Object.keys(body)).toEqual(['b'])
    expect(body.b.size).toBe(0)
  })

  test.each([
    ['filename="../../etc/a.png"', 'a.png'],
    ['filename="C:\\Films\\a.png"', 'a.png'],
    ['filename=".."', ''],
    ['filename="a \\"b\\" c.png"', 'a "b" c.png'],
    ['filename="a;b.png";', 'a;b.png'],
    [`filename="=?utf-8?B?w6k=?="; filename*=utf-8''%C3%A9`, 'é'],
  ])('%s is named %s', async (parameter, name) => {
    expect((await read(whole(part(`name=f; ${parameter}`, 'x')))).f.name).toBe(name)
  })
})

describe('a part with its own media type', () => {
  const rows = { type: 'array', items: object({ zip: string, qty: integer }) }

  test('goes through that converter, with its part of the schema', async () => {
    const payload = whole(
      part('name=a', '<a><zip>00420</zip><qty>3</qty></a>', 'Content-Type: application/xml'),
      part('name=b; filename=b.json', '[{"zip":"1","qty":2}]', 'Content-Type: application/json'),
      part('name=c', '{"zip":"3","qty":4}', 'Content-Type: application/json'),
    )
    expect(await read(payload, object({ a: rows.items, b: rows, c: rows }))).toEqual({
      a: { zip: '00420', qty: 3 },
      b: [{ zip: '1', qty: 2 }],
      c: [{ zip: '3', qty: 4 }],
    })
  })

  test('is awaited if the converter returns a promise', async () => {
    const count = async (bytes) =>
      bytes.length > 0 ? bytes.length : Promise.reject(new Error('it is empty'))
    const options = { converters: [{ name: 'count', mediaTypes: ['text/x-count'], read: count }] }
    const counted = (content) => part('name="a[]"', content, 'Content-Type: text/x-count')
    expect(await read(whole(counted('abc'), counted('z')), undefined, options)).toEqual({ a: [3, 1] })
    expect(await refusal(whole(counted('')), undefined, options)).toContain('In the part "a[]": it is empty')
  })

  test('is named when it is malformed', async () => {
    const payload = whole(part('name=a', '<a>', 'Content-Type: application/xml'))
    expect(await refusal(payload)).toMatch(/^In the part "a": Malformed XML at line 1/)
  })

  test('is a File if no converter reads it, or it is a form itself', async () => {
    const body = await read(whole(part('name=a', 'x=1', 'Content-Type: application/x-www-form-urlencoded')))
    expect(await body.a.text()).toBe('x=1')
  })
})

describe('text', () => {
  test("is decoded by the part's charset, else the form's", async () => {
    const payload = whole(
      part('name=a', '\x80', 'Content-Type: text/plain; charset=windows-1252'),
      part('name="\xE9"', '\xE8'),
      part('name=_charset_', 'iso-8859-2'),
    )
    expect(await read(payload)).toEqual({ a: '€', é: 'č', _charset_: 'iso-8859-2' })
  })

  test('that is not valid names its field', async () => {
    expect(await refusal(whole(part('name=a', 'caf\xE9')))).toContain('The field "a" is not valid UTF-8')
  })
})

describe('framing', () => {
  test('tolerates a preamble, padding, folded headers, an epilogue and no parts', async () => {
    const payload = 'hello\r\n--B \r\ncontent-disposition: Form-Data;\r\n name=a\r\n\r\n1 --B\r\n--B--bye'
    expect(await read(payload)).toEqual({ a: '1 --B' })
    expect(await read('--B--')).toEqual({})
  })

  test('a body that is truncated anywhere is refused', async () => {
    const { send } = await uploadApp()
    const payload = whole(part('name=a', '1'), png('f')).trimEnd()
    for (let length = 1; length < payload.length; length++)
      expect((await send(payload.slice(0, length))).detail).toMatch(/^Malformed multipart body at byte \d+/)
  })

  test.each([
    ['--B\r\n\r\nx\r\n--B--', 'needs the header Content-Disposition'],
    [whole(part('filename=a', 'x')), 'needs the header Content-Disposition'],
    [whole(part('name=a; name=b', 'x')), 'needs the header Content-Disposition'],
    [whole(part('name=a', 'x', 'nonsense')), 'malformed or repeated'],
    [whole(part('name=a', 'x', 'Content-Type: nonsense')), 'no media type'],
    [whole(part('name=a', 'eA==', 'Content-Transfer-Encoding: base64')), 'transfer encoding "base64"'],
    [whole(part(`name=${'a'.repeat(20_000)}`, 'x')), 'longer than 16384 bytes'],
    ['--B\r\nContent-Disposition: form-data; name=a\r\n--B--', 'no empty line'],
    [whole(part('name=a', 'x')).replaceAll('\r', ''), 'followed by CR LF'],
    [whole(part('name="a[__proto__][x]"', 'x')), 'could set a prototype'],
    [
      whole(part('name=constructor', '{"prototype":{}}', 'Content-Type: application/json')),
      'could set a prototype',
    ],
    [whole(part('name=a', '').repeat(10_001)), 'limits.formKeys'],
  ])('refusal %#', async (payload, cause) => expect(await refusal(payload)).toContain(cause))

  test('needs a boundary', async () => {
    const { send } = await uploadApp()
    expect(await send('--B--', 'multipart/form-data')).toMatchObject({
      status: 400,
      detail: expect.stringContaining('boundary'),
    })
  })
})

describe('seeded properties', () => {
  test('what FormData writes is read back', async () => {
    const { send } = await uploadApp()
    const name = fc.string({ minLength: 1 }).filter((key) => !/[.[]|%(?:22|0A|0D)|^__proto__$/.test(key))
    const property = fc.asyncProperty(
      name,
      fc.string({ unit: 'grapheme' }),
      fc.uint8Array(),
      async (key, text, bytes) => {
        const data = new FormData()
        data.append(key, text)
        data.append(`${key}2`, new File([bytes], 'f'))
        const encoded = new Response(data)
        const { body } = await send(
          Buffer.from(await encoded.arrayBuffer()),
          encoded.headers.get('content-type'),
        )
        expect(body[key]).toBe(text)
        expect(new Uint8Array(await body[`${key}2`].arrayBuffer())).toEqual(bytes)
      },
    )
    await fc.assert(property, { seed: 3, numRuns: 200 })
  })

  test('a corrupted body results in 200 or a 4xx that names its cause', async () => {
    const { send } = await uploadApp()
    const good = whole(
      part('name="a[b]"', '1'),
      png('f'),
      part('name=j', '[1]', 'Content-Type: application/json'),
    )
    const piece = fc.constantFrom('', '\r\n', '--B', '"', '\\', ';', '=', ':', ' ', '\xFF', '[', '--')
    const edits = fc.array(fc.tuple(fc.nat(good.length), fc.nat(6), piece), { minLength: 1, maxLength: 4 })
    const property = fc.asyncProperty(edits, async (changes) => {
      const damaged = changes.reduce(
        (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
        good,
      )
      const { status, detail = '' } = await send(damaged)
      expect([200, 400, 415]).toContain(status)
      expect(detail).not.toContain('cannot be read as')
    })
    await fc.assert(property, { seed: 4, numRuns: 1000 })
  })
})

test("a CSV file is read as a list's rows", async () => {
  const schema = object({ rows: { type: 'array', items: object({ zip: string, qty: integer }) } })
  const payload = whole(part('name=rows; filename=a.csv', 'zip,qty\r\n00420,3', 'Content-Type: text/csv'))
  expect(await read(payload, schema)).toEqual({ rows: [{ zip: '00420', qty: 3 }] })
})

test('multipart is read only where it is named, and @fastify/multipart takes over from it', async () => {
  const [plain, app] = [await createApp(), await createApp()]
  plain.post('/', () => ({}))
  await app.register(fastifyMultipart)
  app.post('/', { consumes: 'multipart' }, async (request) => [(await request.file()).filename])
  expect((await post(plain, '/', TYPE, whole(png('f')))).statusCode).toBe(415)
  expect((await post(app, '/', TYPE, whole(png('f')))).json()).toEqual(['a.png'])
})
