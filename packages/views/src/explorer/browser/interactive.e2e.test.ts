import { exec } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { Problem } from 'fastify-conneg'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { listen } from '../../../../../test/support/app.js'
import { DESKTOP, launchBrowser, openPage, overflowOf, PHONE } from '../../../../../test/support/browser.js'
import { buildFilmApi, filmApi, MARKUP } from '../../../test/film-api.js'

let browser, app, origin
beforeAll(async () => {
  browser = await launchBrowser()
  app = await buildFilmApi(addOddRoutes)
  origin = await listen(app)
})
beforeEach(() => app.reset())
afterAll(() => Promise.all([browser?.close(), app?.close()]))

function addOddRoutes(app) {
  const querystring = { type: 'object', properties: { [MARKUP]: { enum: [MARKUP], description: MARKUP } } }
  const schema = { summary: MARKUP, description: MARKUP, tags: [MARKUP], querystring }
  app.get('/page', { schema }, (_request, reply) =>
    reply.type('text/html').header('x-note', MARKUP).send(MARKUP),
  )
  app.get('/ticks', { produces: 'sse' }, async function* ({ signal }) {
    yield { tick: 1 }
    await new Promise((resolve) => signal.addEventListener('abort', resolve))
  })
}

const formOf = (route) => `/_explorer?route=${encodeURIComponent(route)}`
const csvFile = (text) => ({ name: 'films.csv', mimeType: 'text/csv', buffer: Buffer.from(text) })
const selected = (page) =>
  page.evaluate(
    '(({ value, selectionStart, selectionEnd }) => value.slice(selectionStart, selectionEnd))(document.activeElement)',
  )

async function open(path, options = {}) {
  const page = await openPage(browser, { baseURL: origin, ...options })
  await page.goto(path)
  const answer = page.getByRole('region', { name: 'Response' })
  /** Returns the status line. */
  async function send() {
    await page.getByRole('button', { name: 'Send' }).click()
    await page.locator('.answer[aria-busy=false]').waitFor()
    expect([page.problems, await overflowOf(page)]).toEqual([[], 0])
    return answer.getByRole('status').locator('xpath=descendant-or-self::p').first().textContent()
  }
  const output = () => answer.locator('.output:visible').textContent()
  const body = page.getByLabel('Body', { exact: true })
  const format = (label) => page.getByLabel('Body format').selectOption({ label })
  return { page, answer, send, output, body, format }
}

async function setHeader(page, name, value) {
  if (!(await page.getByLabel('Header name').isVisible()))
    await page.getByText('Request headers').first().click()
  await page.getByLabel('Header name').fill(name)
  await page.getByLabel('Header value').fill(value)
}

describe.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s', (_name, viewport) => {
  test('the index links to a list, a row to its record, and the record to its other methods', async () => {
    const { page, send } = await open('/_explorer', { viewport })
    expect(await page.locator('.routes a').count()).toBe(10)
    expect([await page.getByText('secret-door').count(), await overflowOf(page)]).toEqual([0, 0])
    await page.getByLabel('Filter the routes').fill('get list')
    await page.locator('.routes a').click()

    await page.getByLabel('genre').selectOption('comedy')
    await page.getByRole('link', { name: 'Open as a page' }).click()
    await page.locator('.rows').waitFor()
    expect(await page.locator('.rows tbody tr').count()).toBe(1)
    expect([await page.getByLabel('genre').inputValue(), await overflowOf(page)]).toEqual(['comedy', 0])

    await page.getByRole('link', { name: '2', exact: true }).click()
    await page.getByRole('link', { name: 'DELETE' }).click()
    await page.getByRole('heading', { name: 'DELETE /films/:id' }).waitFor()
    expect(await page.getByLabel('id*').inputValue()).toBe('2')
    expect(await send()).toBe('204 No Content')
    expect((await fetch(`${origin}/films/2`)).status).toBe(404)
  })

  test('a response shows its status, headers and time, and an error selects its value', async () => {
    const { page, answer, send, output, body } = await open(formOf('POST /films'), { viewport })
    expect(await send()).toBe('201 Created')
    expect(await answer.innerText()).toMatch(/\d+ ms · \d+ bytes[^]*location\s+\/films\/4/)
    expect(await output()).toContain('{\n  "title": "text",')

    await body.fill('{ "title": "year", "year": 1700, "genre": "western" }')
    expect(await send()).toBe('400 Bad Request')
    expect(await answer.getByLabel('Allowed values').getByRole('listitem').allTextContents()).toEqual([
      'drama',
      'comedy',
      'horror',
    ])
    await page.keyboard.press('Enter')
    expect(await selected(page)).toBe('1700')
    await answer.getByRole('button', { name: 'genre' }).click()
    expect(await selected(page)).toBe('"western"')
  })

  test('a multipart body has fields and files, and a bad cell points at its file', async () => {
    const { page, answer, send } = await open(formOf('POST /imports/form'), { viewport })
    await page
      .getByLabel('poster')
      .setInputFiles({ name: 'p.png', mimeType: 'image/png', buffer: Buffer.from([1, 2]) })
    expect(await send()).toBe('200 OK')
    expect(app.received[0]).toMatchObject({ note: 'text', poster: { size: 2 }, films: [{ year: 1888 }] })

    await page.getByLabel('A file for films').setInputFiles(csvFile('title,year\nAlien,1979\nVertigo,soon\n'))
    expect(await send()).toBe('400 Bad Request')
    await answer.getByRole('button', { name: 'Row 3, column B' }).click()
    expect(await page.locator(':focus').getAttribute('aria-label')).toBe('A file for films')
    expect(await page.locator(':focus').getAttribute('aria-invalid')).toBe('true')
  })

  test.each([
    ['POST /films', 7, { title: 'text', year: 1888, genre: 'drama' }],
    ['POST /imports', 5, [{ title: 'text', year: 1888, genre: 'drama' }]],
  ])('%s accepts its sample in each of its %i formats', async (route, count, sample) => {
    const { page, send, format } = await open(formOf(route), { viewport })
    expect(await page.content()).not.toMatch(/\bfee\b/)
    for (const label of await page.getByLabel('Body format').locator('option').allTextContents()) {
      await format(label)
      expect([label, await send()]).toEqual([label, expect.stringMatching(/^20/)])
    }
    expect(app.received).toEqual(Array(count).fill(sample))
  })

  test.each(['PUT', 'PATCH'])('%s needs its path parameter, and then changes the record', async (method) => {
    const { page, send, output, body } = await open(formOf(`${method} /films/:id`), { viewport })
    for (const value of ['', '..']) {
      await page.getByLabel('id*').fill(value)
      await page.getByRole('button', { name: 'Send' }).click()
      expect(await page.locator(':focus').getAttribute('aria-invalid')).toBe('true')
    }
    await page.getByLabel('id*').fill('1')
    await body.fill('{ "title": "Solaris", "year": 1972 }')
    expect(await send()).toBe('200 OK')
    expect([JSON.parse(await output()).title, app.received.length]).toEqual(['Solaris', 1])
  })

  test('a bad parameter is marked, whichever format is asked for', async () => {
    const { page, send } = await open('/films?from=1950&ids=1&ids=2', { viewport })
    for (const label of ['JSON', 'XML', 'YAML', 'CSV', 'CBOR']) {
      await page.getByLabel('from').fill('1950')
      await page.getByLabel('Accept').selectOption({ label })
      expect(await send()).toBe('200 OK')
      expect(await page.locator('.answer .bar code').textContent()).toContain(label.toLowerCase())
      await page.getByLabel('from').fill('12')
      expect(await send()).toBe('400 Bad Request')
      expect(await page.locator('.field:has([aria-invalid=true])').innerText()).toMatch(
        /^from[^]*must be >= 1888/,
      )
    }
  })

  test('an error in a table selects its cell, and a file replaces the text', async () => {
    const { page, answer, send, body } = await open(formOf('POST /imports'), { viewport })
    await body.fill('title,year\n"Two\nlines, and a comma",1979\nVertigo,1058')
    await send()
    await answer.getByRole('button', { name: 'Row 3, column B' }).click()
    expect(await selected(page)).toBe('1058')
    await page.getByLabel('Or a file').setInputFiles(csvFile('title,year\nAlien,1979\n'))
    expect([await send(), app.received]).toEqual(['200 OK', [[{ title: 'Alien', year: 1979 }]]])
  })

  test('a token is sent, is kept only for this tab, and is not in the curl command', async () => {
    const { page, send, output } = await open('/films/1?_explorer', {
      viewport,
      permissions: ['clipboard-read', 'clipboard-write'],
    })
    await setHeader(page, 'Authorization', 'Bearer hush')
    await page.goto(origin + formOf('POST /films'))
    await page.getByLabel('Body', { exact: true }).fill(`{"title":"It's $HOME","year":2000,"fee":5}`)
    await send()
    expect(JSON.parse(await output()).fee).toBe(5)

    await page.getByRole('button', { name: 'Copy the curl command' }).click()
    await page.getByText('Copied').waitFor()
    const command = await page.evaluate('navigator.clipboard.readText()')
    expect(command).not.toContain('hush')
    const { stdout } = await promisify(exec)(command, {
      env: { ...process.env, AUTHORIZATION: 'Bearer hush' },
    })
    expect(JSON.parse(stdout)).toEqual(JSON.parse(await output()))

    const other = await page.context().newPage()
    await other.goto(`${origin}/_explorer`)
    expect(await other.getByLabel('Header value').inputValue()).toBe('')
    expect(await page.context().storageState()).toEqual({ cookies: [], origins: [] })
  })

  test('behind a guard, the index shows only once the token is given', async () => {
    const guarded = await filmApi((app) =>
      app.addHook('onRequest', async ({ headers }) => {
        if (headers.authorization !== 'Bearer hush') throw new Problem({ status: 401 })
      }),
    )
    const { page, send } = await open('/_explorer', { viewport, baseURL: await listen(guarded) })
    expect(await page.content()).not.toContain('/films')
    await setHeader(page, 'Authorization', 'Bearer hush')
    await page.getByRole('button', { name: 'Try with the request headers' }).click()
    await page.getByRole('link', { name: 'List the films' }).click()
    expect(await send()).toBe('200 OK')
  })

  test('markup is shown as text everywhere, and the page makes no requests of its own', async () => {
    const { page, send, output } = await open('/_explorer', { viewport })
    const requested = []
    page.on('request', (request) => requested.push(request.url().slice(origin.length)))
    await page.getByRole('link', { name: MARKUP }).click()
    await send()
    expect([await output(), await page.locator('img').count()]).toEqual([MARKUP, 0])
    expect(requested).toEqual(['/_explorer?route=GET+%2Fpage', '/page'])
  })

  test('an event stream is shown as it arrives, and can be stopped and saved', async () => {
    const { page, answer } = await open(formOf('GET /ticks'), { viewport })
    await page.getByRole('button', { name: 'Send' }).click()
    await answer.getByText('{"tick":1}').waitFor()
    await page.getByRole('button', { name: 'Stop' }).click()
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      answer.getByText('Download').click(),
    ])
    expect(download.suggestedFilename()).toBe('ticks.txt')
    expect(readFileSync(await download.path(), 'utf8')).toContain('data: {"tick":1}')
  })

  test('a page that was opened with a bad parameter marks its field', async () => {
    const { page, send } = await open('/films?genre=western', { viewport })
    expect(await page.locator('.field:has([aria-invalid=true])').innerText()).toMatch(
      /^genre[^]*allowed values/,
    )
    await page.getByLabel('genre').selectOption('drama')
    expect([await send(), await page.locator('[aria-invalid=true]').count()]).toEqual(['200 OK', 0])
  })
})

test.each([
  ['Cookie', 'a=b', 'does not let a page set the header "Cookie"'],
  ['X Y', 'a', 'a character that HTTP does not allow'],
])('the header %s is refused, not silently dropped', async (name, value, message) => {
  const { page, send } = await open('/films')
  await setHeader(page, name, value)
  expect(await send()).toContain(message)
})

test('a double click sends once, and a server that is gone is reported', async () => {
  let release
  const promise = new Promise((resolve) => (release = resolve))
  const slow = await filmApi((app) =>
    app.addHook('preHandler', async ({ method }) => void (method === 'POST' && (await promise))),
  )
  const { page, send } = await open(formOf('POST /films'), { baseURL: await listen(slow) })
  await page.getByRole('button', { name: 'Send' }).dblclick()
  release()
  await page.getByText('201 Created').waitFor()
  await slow.close()
  expect(slow.received).toHaveLength(1)
  expect(await send()).toContain('No response came')
})
