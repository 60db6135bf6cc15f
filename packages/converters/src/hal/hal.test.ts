import fc from 'fast-check'
import { SaxesParser } from 'saxes'
import { expect, test } from 'vitest'
import { createApp, DECLARATION, get, object } from '../../../../test/support/app.js'

const string = { type: 'string' }
const open = { type: 'object', additionalProperties: true }

async function serve(data, accept, schema = undefined, options = {}) {
  const app = await createApp(options)
  app.get('/', { produces: 'hal', schema: schema && { response: { 200: schema } } }, () => data)
  return get(app, '/', accept)
}

const asXml = async (data, ...rest) =>
  (await serve(data, 'application/hal+xml', ...rest)).body.replace(DECLARATION, '')

const page = {
  _links: {
    self: { href: '/movies?a=1&b=2' },
    find: [{ href: '/movies{?q}', templated: true }, '/all'],
    next: null,
  },
  total: 2,
  _embedded: {
    movie: [{ _links: { self: { href: '/movies/7', title: 'I' } }, title: 'Ikiru' }, { title: 'Ran' }],
  },
}

test('hal+json is the JSON response, and comes first', async () => {
  const response = await serve(page, undefined)
  expect(response.headers['content-type']).toBe('application/hal+json; charset=utf-8')
  expect(response.json()).toEqual(page)
})

test('hal+xml has links, state and embedded resources', async () => {
  expect(await asXml(page, undefined, { pretty: true })).toBe(`
<resource href="/movies?a=1&amp;b=2">
  <link rel="find" href="/movies{?q}" templated="true"/>
  <link rel="find" href="/all"/>
  <total>2</total>
  <resource rel="movie" href="/movies/7" title="I">
    <title>Ikiru</title>
  </resource>
  <resource rel="movie">
    <title>Ran</title>
  </resource>
</resource>`)
})

test('the schema maps and filters the state, embedded state too', async () => {
  const movie = object(
    { id: { type: 'integer', xml: { attribute: true } }, note: { type: ['string', 'null'] } },
    { xml: { name: 'movie' } },
  )
  const schema = object({ _links: open, _embedded: object({ best: movie }) })
  const data = {
    _links: { self: { href: '/' } },
    _embedded: { best: { id: 7, note: null, pin: 'x' } },
    pin: 'x',
  }
  expect(await asXml(data, schema)).toBe(
    '<resource xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" href="/">' +
      '<resource rel="best" id="7"><note xsi:nil="true"/></resource></resource>',
  )
})

test('a list is a resource that embeds its items', async () => {
  expect(await asXml([{ a: 1 }])).toBe('<resource><resource rel="item"><a>1</a></resource></resource>')
})

test('state never passes for a link', async () => {
  expect(await asXml({ link: 'x' })).not.toContain('<link')
  const schema = object({ _links: open, href: { ...string, xml: { attribute: true } } })
  expect(await asXml({ _links: { self: '/a' }, href: '/b' }, schema)).toBe(
    '<resource href="/a"><href>/b</href></resource>',
  )
})

test('any data gives well-formed XML', async () => {
  const app = await createApp()
  let data
  app.get('/', { produces: 'application/hal+xml' }, () => data)
  const key = fc.constantFrom(
    '_links',
    '_embedded',
    'self',
    'href',
    'rel',
    'link',
    'resource',
    'xmlns',
    'a b',
    '',
  )
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 5 },
      fc.constantFrom(null, 1, '"<&>\u0000'),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(key, tie('value'), { maxKeys: 4 }),
    ),
  }))
  const property = fc.asyncProperty(fc.dictionary(key, value), async (generated) => {
    data = generated
    const { statusCode, body } = await get(app, '/')
    expect(statusCode).toBe(200)
    expect(() => new SaxesParser({ xmlns: true }).write(body).close()).not.toThrow()
  })
  await fc.assert(property, { seed: 1, numRuns: 500 })
})
