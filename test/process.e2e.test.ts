import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'

// These need a process of their own, and so the build.
const cwd = join(import.meta.dirname, '../packages/preset')
const program = (body) =>
  `import Fastify from 'fastify'; import conneg from 'fastify-conneg'; const app = Fastify(); await app.register(conneg); ${body}`

describe('the libraries that an app loads', () => {
  const LIBRARIES = ['js-yaml', 'cbor-x', 'msgpackr', 'xmlbuilder2', 'libxml2-wasm']

  async function loadedBy(formats) {
    const script = `
      import { Session } from 'node:inspector/promises'
      const session = new Session(), urls = []
      session.connect()
      session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url))
      ${program(`app.post('/', { produces: ${JSON.stringify(formats)} }, (request) => request.body)`)}
      await app.inject({ method: 'POST', url: '/', payload: '<a><b/></a>', headers: { 'content-type': 'text/xml', accept: 'text/xml' } })
      await session.post('Debugger.enable')
      console.log(urls.join())`
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
      cwd,
    })
    return LIBRARIES.filter((name) => stdout.includes(`/node_modules/${name}/`))
  }

  test('are none of the other formats’ if it names only JSON and XML', async () =>
    expect(await loadedBy(['json', 'xml'])).toEqual([]))

  test('are those of the formats that it names', async () =>
    expect(await loadedBy(['xml', 'yaml', 'cbor'])).toEqual(['js-yaml', 'cbor-x']))
})

describe('under a 256 MB heap', () => {
  let server
  let origin

  beforeAll(async () => {
    const script = program(`
      const consumes = ['json', 'xml', 'csv', 'yaml', 'ndjson', 'cbor', 'msgpack', 'form', 'multipart']
      app.post('/', { consumes, fields: true }, () => ({ polluted: 'polluted' in {} }))
      console.log(await app.listen({ host: '127.0.0.1', port: 0 }))`)
    server = spawn(process.execPath, ['--max-old-space-size=256', '--input-type=module', '-e', script], {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit'],
    })
    origin = String(await once(server.stdout, 'data')).trim()
  })
  afterAll(() => server.kill())

  async function send(type, body, headers = {}, query = '') {
    const response = await fetch(`${origin}/${query}`, {
      method: 'POST',
      body,
      headers: { 'content-type': type, ...headers },
    })
    return { status: response.status, ...(await response.json()) }
  }

  const MANY = 300_000
  const FORM = 'application/x-www-form-urlencoded'
  const hex = (text) => Buffer.from(text, 'hex')
  const part = (name) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n1\r\n`
  const laughs = Array.from(
    { length: 30 },
    (_, level) => `a${level + 1}: &a${level + 1} [${Array(9).fill(`*a${level}`)}]`,
  )
  const sharedCbor = Array.from(
    { length: 23 },
    (_, level) => `d81c89${`d81d${level.toString(16).padStart(2, '0')}`.repeat(9)}`,
  )

  test.each([
    ['depth', 'application/json', '['.repeat(MANY)],
    ['depth', 'application/xml', '<a>'.repeat(MANY)],
    ['depth', 'application/yaml', '['.repeat(MANY)],
    ['depth', 'application/yaml', '- '.repeat(MANY)],
    ['depth', 'application/x-ndjson', '['.repeat(MANY)],
    ['depth', 'text/csv', `${'a.'.repeat(MANY)}a\n1`],
    ['depth', 'application/cbor', hex('81'.repeat(MANY) + '00')],
    ['depth', 'application/vnd.msgpack', hex('91'.repeat(MANY) + '00')],
    ['depth', FORM, `a${'[a]'.repeat(MANY)}=1`],
    ['formKeys', FORM, 'a=&'.repeat(MANY)],
    ['formKeys', FORM, 'a[999999999]=1'],
    ['formKeys', 'multipart/form-data; boundary=b', `${part('a').repeat(15_000)}--b--`],
    ['expandedNodes', 'application/yaml', ['a0: &a0 x', ...laughs].join('\n')],
    ['expandedNodes', 'application/yaml', `[${':,'.repeat(500_000)}]`],
    ['expandedNodes', 'application/cbor', hex(`9818d81c80${sharedCbor.join('')}`)],
    ['acceptRanges', 'application/json', '{}', { accept: 'a/b,'.repeat(3000) }],
    ['fieldSelectors', 'application/json', '{}', {}, `?fields=${'a,'.repeat(3000)}`],
  ])('limits.%s refuses a request of %s', async (limit, ...request) => {
    expect(await send(...request)).toMatchObject({
      status: 400,
      detail: expect.stringContaining(`limits.${limit}`),
    })
  })

  test.each([
    ['application/xml', `<a>${'<b><_x0031_000/></b>'.repeat(50_000)}</a>`],
    ['application/yaml', '- 1000: 0\n'.repeat(100_000)],
    ['application/yaml', `[${'{},'.repeat(333_000)}]`],
    ['text/csv', `1000\n${'1\n'.repeat(200_000)}`],
    ['application/cbor', hex(`9a000186a0${'a1643130303000'.repeat(100_000)}`)],
  ])('a megabyte of tiny objects fits, as %s', async (type, body) =>
    expect((await send(type, body)).status).toBe(200),
  )

  const proto = Buffer.from('__proto__').toString('hex')
  const polluted = Buffer.from('polluted').toString('hex')

  test.each([
    ['application/json', '{"__proto__":{"polluted":1}}'],
    ['application/xml', '<a><__proto__><polluted/></__proto__></a>'],
    ['application/xml', '<a><constructor><prototype><polluted/></prototype></constructor></a>'],
    ['application/yaml', '__proto__: { polluted: 1 }'],
    ['application/yaml', 'constructor: { prototype: { polluted: 1 } }'],
    ['application/x-ndjson', '{"__proto__":{"polluted":1}}'],
    ['text/csv', '__proto__.polluted\n1'],
    ['text/csv', 'constructor.prototype.polluted\n1'],
    ['application/cbor', hex(`a169${proto}a168${polluted}01`)],
    ['application/vnd.msgpack', hex(`81a9${proto}81a8${polluted}01`)],
    [FORM, '__proto__[polluted]=1'],
    [FORM, 'constructor[prototype][polluted]=1'],
    ['multipart/form-data; boundary=b', `${part('__proto__[polluted]')}--b--`],
  ])('%s cannot set a prototype', async (type, body) => {
    expect(await send(type, body)).toMatchObject({
      status: 400,
      detail: expect.stringContaining('could set a prototype'),
    })
    expect(await send('application/json', '{}')).toEqual({ status: 200, polluted: false })
  })
})
