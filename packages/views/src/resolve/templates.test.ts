import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import { Eta } from 'eta'
import conneg, { templates, view } from 'fastify-conneg'
import handlebars from 'handlebars'
import { describe, expect, test } from 'vitest'
import { bareApp, get } from '../../../../test/support/app.js'
import { BROWSER, echoes, folderOf } from '../../test/site.js'

const engines = [
  {
    name: 'eta',
    engine: () => ({ eta: new Eta() }),
    ext: 'eta',
    text: (name) => `<%= it.${name} %>`,
    body: '<%~ it.body %>',
    include: `<%~ include('./absent') %>`,
  },
  {
    name: 'ejs',
    engine: () => ({ ejs }),
    ext: 'ejs',
    text: (name) => `<%= ${name} %>`,
    body: '<%- body %>',
    include: `<%- include('absent') %>`,
  },
  {
    name: 'handlebars',
    engine: () => ({ handlebars }),
    ext: 'hbs',
    text: (name) => `{{${name}}}`,
    body: '{{{body}}}',
    include: '{{> absent}}',
  },
]

describe.each(engines)('templates() with $name', ({ engine, ext, text, body, include }) => {
  async function siteOf(files, { options, setup, before = false, folder = '' } = {}) {
    const app = bareApp({ logger: { level: 'warn' } })
    const root = folderOf(files)
    const addEngine = () =>
      app.register(fastifyView, { engine: engine(), root: join(root, folder), ...setup })
    const locale = { supported: ['en', 'de', 'de-CH', 'de-AT'] }
    if (before) await addEngine()
    await app.register(conneg, { views: { resolvers: [templates(options), echoes('later')], locale } })
    app.get('/', (request) => view(request.query.name ?? 'show', { title: '<script>' }))
    if (!before) await addEngine()
    return { app, root, page: async (query = '') => (await get(app, `/?${query}`, BROWSER)).body }
  }

  test.each([true, false])('renders, escaped (@fastify/view comes first: %s)', async (before) => {
    const { page } = await siteOf({ [`show.${ext}`]: `${text('data.title')} ${text('locale')}` }, { before })
    expect(await page()).toBe('&lt;script&gt; en')
  })

  test.each([
    ['by default', {}, {}, ext],
    ['in production', {}, { production: true }, ext],
    ['with viewExt', {}, { viewExt: 'html' }, 'html'],
    ['with includeViewExtension', {}, { includeViewExtension: true }, ext],
    ['with a suffix', { suffix: '.page.html' }, {}, 'page.html'],
  ])(
    'tries the region, the language and then the name without a locale %s',
    async (_how, options, setup, end) => {
      const files = { [`show.de-CH.${end}`]: 'Grüezi', [`show.de.${end}`]: 'Hallo', [`show.${end}`]: 'Hello' }
      const { page } = await siteOf(files, { options, setup })
      const pages = await Promise.all(['de-CH', 'de-AT', 'de', 'en'].map((tag) => page(`lang=${tag}`)))
      expect(pages).toEqual(['Grüezi', 'Hallo', 'Hallo', 'Hello'])
      expect(await page(`name=./show.${end}&lang=de`)).toBe('Hallo')
    },
  )

  test('puts a prefixed page into the layout of its locale', async () => {
    const { page } = await siteOf(
      {
        [`pages/show.${ext}`]: '<p>',
        [`frame.${ext}`]: `[${body}]`,
        [`frame.de.${ext}`]: `${text('locale')}[${body}]`,
      },
      { options: { prefix: 'pages/', layout: 'frame' } },
    )
    expect([await page(), await page('lang=de')]).toEqual(['[<p>]', 'de[<p>]'])
  })

  test("keeps @fastify/view's own layout, default context and reply.locals", async () => {
    const { app, page } = await siteOf(
      { [`show.${ext}`]: text('site') + text('user'), [`frame.${ext}`]: `[${body}]` },
      { setup: { layout: `frame.${ext}`, defaultContext: { site: 'S' } } },
    )
    app.addHook('preHandler', async (_request, reply) => void (reply.locals.user = 'U'))
    expect(await page()).toBe('[SU]')
  })

  test('leaves a missing template to the next resolver, but not one whose partial is missing', async () => {
    const missing = await siteOf({})
    expect(JSON.parse(await missing.page('name=later')).name).toBe('later')
    const broken = await siteOf({ [`later.${ext}`]: include })
    expect(JSON.parse(await broken.page('name=later')).status).toBe(500)
    expect(broken.app.logs[0].msg).toContain('absent')
  })

  test('names a missing layout in the log', async () => {
    const { app, page } = await siteOf({ [`show.${ext}`]: '' }, { options: { layout: 'frame' } })
    expect(JSON.parse(await page()).code).toBe('FST_CONNEG_VIEW_NOT_FOUND')
    expect(app.logs[0].msg).toContain(`The layout "frame" is missing. Tried: frame.en.${ext}, frame.${ext}`)
  })

  test('notices added and removed files during development', async () => {
    const { root, page } = await siteOf({ [`show.${ext}`]: 'Hello' })
    expect(await page('lang=de')).toBe('Hello')
    writeFileSync(join(root, `show.de.${ext}`), 'Hallo')
    expect(await page('lang=de')).toBe('Hallo')
    rmSync(join(root, `show.de.${ext}`))
    await page('lang=de')
    expect(await page('lang=de')).toBe('Hello')
  })

  test.each(['../secret', 'a/../../secret', '..\\secret', '/secret', 'C:secret', 'show\0', `...${ext}`])(
    'refuses the name %j',
    async (name) => {
      const { page } = await siteOf(
        { [`secret.${ext}`]: 'hush', [`views/show.${ext}`]: '' },
        { folder: 'views' },
      )
      expect(JSON.parse(await page(`name=${encodeURIComponent(name)}`))).toMatchObject({
        status: 500,
        code: 'FST_CONNEG_BAD_VIEW_NAME',
      })
    },
  )
})

test('each scope renders through its own @fastify/view', async () => {
  const app = bareApp()
  await app.register(conneg, { views: { resolvers: [templates()] } })
  for (const { name, engine, ext } of engines) {
    app.register(async (scope) => {
      await scope.register(fastifyView, { engine: engine(), root: folderOf({ [`home.${ext}`]: name }) })
      scope.addViewController(`/${name}`, 'home')
    })
  }
  for (const { name } of engines) expect((await get(app, `/${name}`)).body).toBe(name)
  expect((await get(app, '/nowhere', BROWSER)).json().status).toBe(404)
})
