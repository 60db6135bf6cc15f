import { execFileSync } from 'node:child_process'
import { Readable } from 'node:stream'
import { DOMParser } from '@xmldom/xmldom'
import fc from 'fast-check'
import { forward, Problem, view } from 'fastify-conneg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf, object, post } from '../../../../test/support/app.js'
import { BROWSER, echoes } from '../../test/site.js'
import { isSafeLink } from './data.js'
import { shellQuote } from './shared/command.js'

const films = [
  { id: 1, title: 'Stalker', pinHash: 'x' },
  { id: 2, title: 'Cléo <5 & 7>', pinHash: 'x' },
]
const Film = object({ id: { type: 'integer' }, title: { type: 'string' } })
const schema = { response: { 200: { type: 'array', items: Film } } }

const appWith = (options = {}) =>
  createApp(
    { ...options, views: { explorer: true, resolvers: [echoes('show')] } },
    { logger: { level: 'warn' } },
  )

function read(response) {
  const document = new DOMParser().parseFromString(response.body, 'text/html')
  const all = (name, within = document) => [...within.getElementsByTagName(name)]
  const tabOf = (section) => ({
    text: section.textContent,
    curl: all('pre', section)[0]?.textContent,
    output: all('pre', section)[1]?.textContent,
    links: all('a', section).map((link) => link.getAttribute('href')),
  })
  const tabs = Object.fromEntries(
    all('section').map((each) => [each.getAttribute('aria-label'), tabOf(each)]),
  )
  return { ...response, all, tabs, text: all('body')[0].textContent }
}

const explore = async (app, url = '/') => read(await get(app, url, BROWSER))

describe('the explorer', () => {
  test('is not shown for a route that has only an event stream', async () => {
    const app = (await appWith()).get('/', { produces: 'sse' }, () => films.values())
    expect(mediaTypeOf(await get(app, '/', BROWSER))).toBe('text/event-stream')
  })

  test('is only for browsers, and is never listed', async () => {
    const app = await appWith({ strategies: ['parameter', 'accept'] })
    app.get('/', { produces: 'json' }, () => films)
    const page = await get(app, '/', BROWSER)
    expect([mediaTypeOf(page), page.headers.vary]).toEqual(['text/html', 'Accept'])
    expect(mediaTypeOf(await get(app, '/', '*/*'))).toBe('application/json')
    expect(mediaTypeOf(await get(app, '/?format=json', BROWSER))).toBe('application/json')
    expect((await get(app, '/', 'text/html')).json().available).toEqual(['application/json'])
  })

  test('leaves views, finished bodies and HTML siblings alone', async () => {
    const app = await appWith()
    app.get('/option', { view: 'show' }, () => 1)
    app.get('/returned', () => view('show', 1))
    app.get('/text', { produces: 'text' }, () => '<b>')
    app.get('/own', { negotiate: false }, () => [1])
    app.get('/twins', { produces: 'json' }, () => [1]).get('/twins', { produces: 'html' }, () => 'page')
    for (const url of ['/option', '/returned'])
      expect((await get(app, url, BROWSER)).json().name).toBe('show')
    expect(mediaTypeOf(await get(app, '/text', BROWSER))).toBe('text/plain')
    expect((await get(app, '/own', BROWSER)).body).toBe('[1]')
    expect((await get(app, '/twins', BROWSER)).body).toBe('page')
  })

  test.each([
    ['a list', () => films],
    ['streamed rows', () => Readable.from(films)],
  ])("shows each format's real output for %s, from one run of the handler", async (_kind, data) => {
    const app = await appWith()
    const handler = vi.fn(data)
    app.get('/', { schema, produces: ['json', 'xml', 'csv', 'yaml', 'ndjson'] }, handler)
    const { tabs, body } = await explore(app)
    expect(handler).toHaveBeenCalledOnce()
    expect(Object.keys(tabs)).toEqual(['Data', 'JSON', 'XML', 'CSV', 'YAML', 'NDJSON'])
    expect(body).not.toContain('pinHash')
    const types = { JSON: 'application/json', XML: 'text/xml', CSV: 'text/csv', YAML: 'application/yaml' }
    for (const [tab, type] of Object.entries(types))
      expect(tabs[tab].output).toBe((await get(app, '/', type)).body)
  })

  test('filters each tab by the schema of its own media type', async () => {
    const app = await appWith()
    const content = {
      'application/vnd.film+json;v=2': { schema: Film },
      'application/xml': { schema: object({ id: { type: 'integer' } }) },
    }
    app.get('/', { schema: { response: { 200: { content } } } }, () => films[0])
    const { tabs } = await explore(app)
    expect(tabs.JSON.output).toContain('Stalker')
    expect(tabs.XML.output).not.toContain('Stalker')
  })

  test('dumps a binary format, and reads one that streams', async () => {
    const endless = { name: 'lines', mediaTypes: ['text/x-lines'], write: () => stream }
    const stream = new Readable({ read: () => stream.push('line\n'.repeat(1000)) })
    const app = await appWith({ converters: [endless] })
    app.get('/films', { produces: ['cbor', 'lines'] }, () => ['hi'])
    const { tabs } = await explore(app, '/films')
    expect(tabs.CBOR.output).toMatch(/^0000 {2}81 62 68 69 +·bhi\n$/)
    expect(tabs.CBOR.curl).toContain('-o films.cbor')
    expect([tabs.LINES.text.includes('Cut short'), stream.destroyed]).toEqual([true, true])
  })

  test('says that a format fails, and writes the cause of a 5xx only to the log', async () => {
    const broken = {
      name: 'broken',
      mediaTypes: ['text/x-broken'],
      write: () => Promise.reject(new Error('hush')),
    }
    const app = await appWith({ converters: [broken] })
    app.get('/', { produces: ['broken', 'jsonp', 'json'] }, () => [1])
    const { statusCode, tabs, body } = await explore(app)
    expect([statusCode, tabs.JSON.output]).toEqual([200, '[1]'])
    expect(tabs.BROKEN.text).toContain('fails with 500')
    expect(tabs.JSONP.text).toMatch(/fails with 400.*callback/)
    expect([body.includes('hush'), app.logs[0].err.message]).toEqual([false, 'hush'])
  })

  test('shows the status and headers but no secret, and is not an attachment', async () => {
    const app = await appWith()
    const headers = { link: '</?page=2>; rel="next"', 'content-disposition': 'attachment; filename=f.csv' }
    const secrets = { 'set-cookie': 'sid=hush', 'x-api-key': 'hush', 'x-csrf-token': 'hush' }
    app.get('/', (_request, reply) =>
      reply
        .code(410)
        .headers({ ...headers, ...secrets })
        .send({}),
    )
    const page = read(await get(app, '/', BROWSER, { authorization: 'hush', cookie: 'a=hush' }))
    for (const text of ['410 Gone', 'set-cookie', 'filename=f.csv']) expect(page.text).toContain(text)
    expect(page.body).toContain('href="/?page=2"')
    expect(page.body).not.toContain('hush')
    expect([page.headers['set-cookie'], page.headers['content-disposition']]).toEqual(['sid=hush', undefined])
  })

  test('shows a problem under its status', async () => {
    const app = await appWith()
    app.get('/', () => Promise.reject(new Problem({ status: 409, detail: 'Sold out' })))
    expect(await explore(app)).toMatchObject({ statusCode: 409, text: expect.stringContaining('Sold out') })
    expect(await explore(app, '/nowhere')).toMatchObject({ statusCode: 404 })
    expect(mediaTypeOf(await get(app, '/', 'text/html'))).toBe('application/problem+json')
  })

  test('never turns data into markup', async () => {
    const app = await appWith()
    let data
    app.get('/', { produces: ['json', 'xml', 'yaml'] }, () => [data])
    const text = fc.string({
      unit: fc.constantFrom('<img src=x>', '</pre>', '"', "'", '&', ' x=', '/', 'http://a', '\\'),
    })
    const value = fc.oneof(
      text,
      fc.dictionary(text, fc.oneof(text, fc.array(text), fc.jsonValue({ maxDepth: 2 }))),
    )
    const property = fc.asyncProperty(value, async (each) => {
      data = each
      const page = await explore(app)
      expect(page.all('*').filter((node) => node.tagName === 'img' || node.hasAttribute('x'))).toEqual([])
      expect(page.tabs.JSON.output).toBe(JSON.stringify([data]))
    })
    await fc.assert(property, { seed: 6, numRuns: 60 })
  })
})

describe('links', () => {
  test('are made of safe URLs only', async () => {
    const safe = ['https://example.com/a?b="c"', 'mailto:a@example.com', '/movies/1', '/', '?page=2']
    const unsafe = [
      'javascript:alert(1)',
      ' javascript:x',
      'data:text/html,x',
      '//a.example',
      '/\\a',
      '/\t/a',
      'a/b',
    ]
    const app = await appWith()
    app.get('/', () => [...safe, ...unsafe])
    expect((await explore(app)).tabs.Data.links).toEqual(safe)
  })

  test('lead to no other scheme, and to another host only by naming it', () => {
    const unit = fc.constantFrom('/', '\\', '\t', '\0', '?', ':', 'a', 'javascript:', 'http:', 'mailto:', ' ')
    const property = fc.property(fc.string({ unit }), (text) => {
      if (!isSafeLink(text) || /^(?:http|mailto):/.test(text)) return
      expect(new URL(text, 'https://own.example/').origin).toBe('https://own.example')
    })
    fc.assert(property, { seed: 6, numRuns: 5000 })
  })
})

describe('large data is truncated with a note:', () => {
  const nested = (depth) => (depth === 0 ? 1 : { inner: nested(depth - 1) })
  test.each([
    ['a long list', Array.from({ length: 50_000 }, (_, id) => ({ id }))],
    ['a wide object', Object.fromEntries(Array.from({ length: 50_000 }, (_, id) => [`k${id}`, id]))],
    ['a grid', Array(200).fill(Array(200).fill('x'))],
    ['long texts', Array(200).fill(Array(20).fill('x'.repeat(1500)))],
    ['a deep object', nested(100)],
  ])('%s', async (_kind, data) => {
    const app = await appWith()
    app.get('/', () => data)
    const { body } = await get(app, '/', BROWSER)
    expect(body).toContain('The data is cut short')
    expect(body.length).toBeLessThan(1_500_000)
  })

  test('an endless stream, which is closed', async () => {
    const app = await appWith()
    const closed = vi.fn()
    app.get('/', async function* endless() {
      try {
        for (let id = 0; ; id++) yield { id }
      } finally {
        closed()
      }
    })
    const { text, tabs } = await explore(app)
    expect(text).toContain('only its first 200 rows')
    expect(JSON.parse(tabs.JSON.output)).toHaveLength(200)
    expect(closed).toHaveBeenCalledOnce()
  })

  test('a stream that is idle', async () => {
    const app = await appWith()
    const rows = new Readable({ objectMode: true, read() {} })
    rows.push({ id: 1 })
    app.get('/', () => rows)
    await app.ready()
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => vi.useRealTimers())
    const page = explore(app)
    await vi.waitUntil(() => (vi.advanceTimersByTime(500), rows.destroyed), { interval: 5, timeout: 30_000 })
    expect((await page).text).toContain('only its first row.')
  })
})

describe('the download link', () => {
  test.each([[['accept']], [['extension', 'parameter', 'accept']]])(
    'returns the whole output with the strategies %j and a strict query',
    async (strategies) => {
      const app = await appWith({ strategies })
      const querystring = { ...object({ n: { type: 'integer' } }), maxProperties: 1 }
      const rows = ({ query }) => Readable.from(Array.from({ length: query.n }, (_, id) => ({ id })))
      app.get('/', { schema: { querystring }, produces: ['json', 'csv'] }, rows)
      app.get('/old', () => forward('/'))
      for (const path of ['/', '/old']) {
        const [link] = (await explore(app, `${path}?n=300`)).tabs.CSV.links
        const { body, headers } = await get(app, path + link, BROWSER)
        expect(body).toBe((await get(app, '/?n=300', 'text/csv')).body)
        expect(headers['content-disposition']).toBe('attachment')
      }
      expect((await get(app, '/?n=1&_download=csv')).statusCode).toBe(400)
      expect((await get(app, '/?n=1&_download=image/png')).statusCode).toBe(406)
    },
  )

  test('embeds the output after a POST, and the command omits the request body', async () => {
    const app = await appWith()
    app.post('/', () => ({ id: 1 }))
    const { tabs } = read(
      await post(app, '/', 'application/json', '{"password":"hush"}', { accept: BROWSER }),
    )
    expect(await (await fetch(tabs.JSON.links[0])).text()).toBe('{"id":1}')
    expect(tabs.JSON.curl).toBe(
      "curl -X POST -H 'Accept: application/json' -H 'Content-Type: application/json' --data-binary @body 'http://localhost:80/'",
    )
  })
})

test.skipIf(process.platform === 'win32')('a shell reads each word of a command back unchanged', () => {
  const unit = fc.constantFrom(...`'"$\`\\!*?[]{}();&|<>#~ \na=@`)
  const words = fc.sample(fc.string({ unit }), { seed: 6, numRuns: 500 })
  const printed = execFileSync('sh', ['-c', `printf '%s\\0' ${words.map(shellQuote).join(' ')}`], {
    encoding: 'utf8',
  })
  expect(printed.split('\0').slice(0, -1)).toEqual(words)
})

test('a long sample has the same content type as a short one', async () => {
  const labels = []
  for (const list of [films, Array(100).fill(films[1])]) {
    const app = await appWith()
    app.get('/', { schema, produces: ['json', 'xml', 'csv'] }, async () => list)
    labels.push((await explore(app)).text.match(/\/\w+; charset=utf-8/g))
  }
  expect(labels[1]).toEqual(labels[0])
  expect(labels[0]).toContain('/csv; charset=utf-8')
})
