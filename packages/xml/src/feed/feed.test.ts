import fc from 'fast-check'
import { atom, rss } from 'fastify-conneg'
import Parser from 'rss-parser'
import { describe, expect, test } from 'vitest'
import { createApp, get, object } from '../../../../test/support/app.js'

const string = { type: 'string' }
const factories = { atom, rss }

async function serve(name, data, { schema, feed, produces = name, options, host = 'films.example' } = {}) {
  const app = await createApp(options)
  const converters = feed ? [factories[name]({ feed })] : []
  app.get('/movies', { produces, converters, schema: schema && { response: { 200: schema } } }, () => data)
  return get(app, '/movies?page=2', undefined, { host })
}

async function parsed(...args) {
  const response = await serve(...args)
  expect(response.statusCode, response.body).toBe(200)
  expect(response.headers['content-type']).toBe(`application/${args[0]}+xml; charset=utf-8`)
  return new Parser().parseString(response.body)
}

const idOf = (item) => item.id ?? item.guid

describe.each(['atom', 'rss'])('%s', (name) => {
  test('maps a list by the names of its properties', async () => {
    const rows = [
      {
        id: 7,
        name: 'Ikiru',
        url: '/movies/7',
        created_at: new Date('2024-03-01T10:00:00Z'),
        author: { name: 'Kurosawa' },
      },
      {
        Title: 'Ran',
        _links: { self: { href: 'https://other.example/ran' } },
        updatedAt: '2024-04-01T10:00',
      },
    ]
    const { title, link, items } = await parsed(name, rows)
    expect([title, link]).toEqual(['/movies', 'http://films.example/movies'])
    expect(items).toMatchObject([
      { title: 'Ikiru', link: 'http://films.example/movies/7', isoDate: '2024-03-01T10:00:00.000Z' },
      { title: 'Ran', link: 'https://other.example/ran', isoDate: '2024-04-01T10:00:00.000Z' },
    ])
    expect(items[0].author ?? items[0].creator).toBe('Kurosawa')
    expect(items.map(idOf)).toEqual(['http://films.example/movies#7', 'https://other.example/ran'])
  })

  test('maps an envelope, and shows nothing that the schema hides', async () => {
    const schema = object(
      { title: string, films: { type: 'array', items: object({ title: string }) } },
      { 'x-rows': 'films' },
    )
    const data = { title: 'New films', films: [{ title: 'Ikiru', summary: 'SECRET' }] }
    expect(await parsed(name, data, { schema })).toMatchObject({
      title: 'New films',
      items: [{ title: 'Ikiru' }],
    })
    expect((await serve(name, data, { schema })).body).not.toContain('SECRET')
  })

  test.each([
    [[], []],
    [
      ['Ikiru', null, 7],
      ['Ikiru', '7'],
    ],
    [{ title: 'Ikiru' }, ['Ikiru']],
    [{ total: 1, items: [{ sku: 'A1' }] }, ['A1']],
  ])('makes a feed of %j', async (data, titles) => {
    const { items } = await parsed(name, data)
    expect(items.map(({ title }) => title)).toEqual(titles)
    expect(new Set(items.map(idOf)).size).toBe(titles.length)
  })

  test('gives the filtered data to `feed`', async () => {
    const feed = (data) => ({
      title: JSON.stringify(data),
      link: '/',
      entries: [{ title: 'a', id: 'urn:isbn:1' }],
    })
    const result = await parsed(name, { a: 'x', pin: 'y' }, { feed, schema: object({ a: string }) })
    expect([result.title, result.link, idOf(result.items[0])]).toEqual([
      '{"a":"x"}',
      'http://films.example/',
      'urn:isbn:1',
    ])
  })

  test('keeps any title as text', async () => {
    const titles = fc.sample(fc.string({ unit: 'grapheme', minLength: 1 }), { seed: 1, numRuns: 200 })
    titles.push('<b>&amp; ]]> "', 'AT&T;')
    const { items } = await parsed(
      name,
      titles.map((title) => ({ title: `.${title}` })),
    )
    expect(items.map(({ title }) => title.slice(1))).toEqual(titles)
  })

  test('replaces what XML forbids, and drops a link that runs code', async () => {
    const [item] = (await parsed(name, [{ id: '\uD800', title: 'a\u0007b', link: ' JavaScript:alert(1)' }]))
      .items
    expect([item.title, item.link]).toEqual(['a\uFFFDb', undefined])
  })

  test('bears a Host header that is no host', async () => {
    expect((await parsed(name, [], { host: '"><x' })).link).toBe('http://localhost/movies')
  })

  test('follows `pretty` and the charset', async () => {
    const produces = `application/${name}+xml; charset=iso-8859-1`
    const { rawPayload } = await serve(name, [{ title: 'é€' }], { produces, options: { pretty: true } })
    expect(rawPayload.toString('latin1')).toMatch(/encoding="ISO-8859-1"[^]*\n {4,6}<title>é&#8364;<\/title>/)
  })

  test('fails on a date from `feed` that is none', async () => {
    const feed = () => ({ title: 'a', updated: '03/04/2025', entries: [] })
    expect((await serve(name, [], { feed })).statusCode).toBe(500)
  })

  test('refuses a `feed` that is no function', () => {
    expect(() => factories[name]({ feed: {} })).toThrow('"feed" must be a function')
  })
})

const entry = {
  id: 1,
  title: 'T',
  summary: '1 < 2',
  html: '<p>x</p>',
  categories: ['a"b'],
  published: '2024-03-01',
}
const feed = () => ({ title: 'F', language: 'de', entries: [entry, { id: 2, title: 'U' }] })

test('Atom has every element that RFC 4287 demands', async () => {
  const date = '2024-03-01T00:00:00.000Z'
  expect((await serve('atom', [], { feed })).body).toBe(
    '<?xml version="1.0" encoding="UTF-8"?><feed xmlns="http://www.w3.org/2005/Atom" xml:lang="de">' +
      `<id>http://films.example/movies</id><title>F</title><updated>${date}</updated><author><name>films.example</name></author>` +
      '<link rel="alternate" href="http://films.example/movies"/>' +
      '<link rel="self" type="application/atom+xml" href="http://films.example/movies?page=2"/>' +
      `<entry><id>http://films.example/movies#1</id><title>T</title><published>${date}</published><updated>${date}</updated>` +
      '<category term="a&quot;b"/><summary>1 &lt; 2</summary><content type="html">&lt;p&gt;x&lt;/p&gt;</content></entry>' +
      `<entry><id>http://films.example/movies#2</id><title>U</title><updated>${date}</updated><content>U</content></entry></feed>`,
  )
})

test("RSS escapes plain text for its readers' HTML", async () => {
  expect((await parsed('rss', [], { feed })).items[0]).toMatchObject({
    content: '1 &lt; 2',
    contentSnippet: '1 < 2',
    'content:encoded': '<p>x</p>',
    categories: ['a"b'],
    pubDate: 'Fri, 01 Mar 2024 00:00:00 GMT',
  })
})
