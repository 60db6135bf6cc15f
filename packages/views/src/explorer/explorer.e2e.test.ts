import { exec } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import Fastify from 'fastify'
import conneg, { view } from 'fastify-conneg'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createApp, listen } from '../../../../test/support/app.js'
import { DESKTOP, launchBrowser, openPage, PHONE } from '../../../../test/support/browser.js'
import { echoes } from '../../test/site.js'

const TITLE = '<script>alert(1)</script><img src=x onerror=alert(2)>'
const films = [
  { id: 1, title: TITLE, plot: 'word '.repeat(80), code: 'x'.repeat(300), url: '/films/1' },
  { id: 2, title: 'Cléo from 5 to 7', plot: '', code: '', url: '/films/2' },
]
const produces = ['json', 'xml', 'csv', 'yaml', 'cbor', 'msgpack', 'ndjson']

const app = Fastify({ forceCloseConnections: true })
let browser, origin
beforeAll(async () => {
  browser = await launchBrowser()
  await app.register(conneg, { views: { explorer: true, resolvers: [echoes('show')] } })
  app.get('/films', { produces }, async () => films)
  app.get('/films/:id', { produces }, async ({ query }) => ({ ...films[0], query, similar: films }))
  app.get('/latest', { produces: ['json', 'application/vnd.film+json'] }, async () => view('show', films[1]))
  app.get('/ticks', { produces: ['json', 'sse'] }, async function* () {
    for (let tick = 0; ; tick++) yield { tick }
  })
  const querystring = { type: 'object', properties: { order: { enum: ['title', 'year'] } } }
  app.get('/sorted', { schema: { querystring } }, () => [])
  origin = await listen(app)
})
afterAll(() => Promise.all([browser?.close(), app.close()]))

async function open(path, options = {}) {
  const page = await openPage(browser, { baseURL: origin, ...options })
  await page.goto(path)
  return { page, choose: (tab) => page.getByRole('link', { name: tab, exact: true }).click() }
}

const shown = (page, selector = '') => page.locator(`section:visible ${selector}`)

describe.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s', (_name, viewport) => {
  test('tabs work by mouse and keyboard without scripts, and each has a URL', async () => {
    const { page, choose } = await open('/films', { viewport, javaScriptEnabled: false })
    expect(await shown(page).getAttribute('aria-label')).toBe('Data')
    await choose('JSON')
    expect(await shown(page, '.output').textContent()).toBe(JSON.stringify(films))
    await page.getByRole('link', { name: 'XML' }).press('Enter')
    await page.reload()
    expect([page.url(), await shown(page).getAttribute('aria-label')]).toEqual([`${origin}/films#xml`, 'XML'])
    await page.goBack()
    expect(await shown(page).getAttribute('aria-label')).toBe('JSON')
  })

  test('the keyboard can turn off indentation and select the curl command', async () => {
    const { page, choose } = await open('/films', { viewport })
    await choose('JSON')
    const output = () => shown(page, 'pre:not(.curl):visible').textContent()
    expect(await output()).toBe(JSON.stringify(films, null, 2))
    for (const key of ['Tab', 'Space', 'Tab', 'Tab', 'ControlOrMeta+a']) await page.keyboard.press(key)
    expect(await output()).toBe(JSON.stringify(films))
    expect(await page.evaluate('String(getSelection())')).toBe(
      `curl -H 'Accept: application/json' '${origin}/films'`,
    )
  })

  test('the download of an event stream ends', async () => {
    const { page } = await open('/ticks#sse', { viewport })
    const [download] = await Promise.all([page.waitForEvent('download'), shown(page, '.download').click()])
    expect(download.suggestedFilename()).toBe('ticks.txt')
    expect(readFileSync(await download.path(), 'utf8').match(/^data: /gm)).toHaveLength(200)
  })

  test('an error shows the allowed values, and curl gets its document', async () => {
    const { page, choose } = await open('/sorted?order=plot', { viewport })
    expect(await page.locator('.errors').innerText()).toContain('query: order')
    expect(await page.getByLabel('Allowed values').innerText()).toBe('title\nyear')
    for (const tab of ['JSON', 'XML']) {
      await choose(tab)
      const { stdout } = await promisify(exec)(await shown(page, '.curl').textContent())
      expect(stdout).toBe(await shown(page, '.output').textContent())
    }
  })

  test('Download saves the exact bytes of the format', async () => {
    const { page, choose } = await open('/films', { viewport })
    for (const [tab, accept] of Object.entries({ CSV: 'text/csv', CBOR: 'application/cbor' })) {
      await choose(tab)
      const [download] = await Promise.all([page.waitForEvent('download'), shown(page, '.download').click()])
      const direct = await fetch(`${origin}/films`, { headers: { accept } })
      expect(download.suggestedFilename()).toBe(`films.${tab.toLowerCase()}`)
      expect(readFileSync(await download.path())).toEqual(Buffer.from(await direct.arrayBuffer()))
    }
  })

  test('a route with a page of its own opens in the explorer on request', async () => {
    const { page, choose } = await open('/latest', { viewport })
    expect(await page.locator('.tab').count()).toBe(0)
    await page.goto('/latest?_explorer')
    expect(await page.locator('.tab').allTextContents()).toEqual(['Data', 'JSON', 'vnd.film+json'])
    await choose('JSON')
    expect(await shown(page, '.output').textContent()).toBe(JSON.stringify(films[1]))
  })
})

test('the page loads nothing else, breaks no rule of its policy, and shows markup as text', async () => {
  const { page } = await open('/films')
  const requested = []
  page.on('request', (request) => requested.push(request.url()))
  await page.getByRole('link', { name: '/films/1' }).click()
  await page.waitForURL(`${origin}/films/1`)
  expect(await shown(page).innerText()).toContain(TITLE)
  expect(await page.locator('script, img').count()).toBe(0)
  expect([page.problems, requested]).toEqual([[], [`${origin}/films/1`]])
})

test('the curl command prints what its tab shows', async () => {
  const { page, choose } = await open("/films/it's;$(x)?a[0]=$HOME&b={1,2}")
  await choose('XML')
  const { stdout } = await promisify(exec)(await shown(page, '.curl').textContent())
  expect(stdout).toBe(await shown(page, '.output').textContent())
})

test.each(['/films', `/films/1?${'long'.repeat(40)}`])('every tab of %s fits a phone', async (path) => {
  const { page } = await open(path, { viewport: PHONE })
  for (const label of await page.locator('.tab').all()) {
    await label.click()
    const widths = await page.evaluate(
      '[document.documentElement, document.querySelector("main")].map((each) => each.scrollWidth)',
    )
    expect(Math.max(...widths)).toBeLessThanOrEqual(PHONE.width)
  }
})

test.each([
  ['light', true],
  ['dark', false],
])('follows the %s theme', async (colorScheme, bright) => {
  const { page } = await open('/films', { colorScheme })
  const background = await page.evaluate('getComputedStyle(document.body).backgroundColor')
  expect(Number(/\d+/.exec(background)[0]) > 128).toBe(bright)
})

test.each([
  ['onRequest', 1],
  ['onSend', 1 + produces.length],
])("stays readable where the app's %s hook sets a policy that allows no style", async (hook, sections) => {
  const strict = await createApp({ views: { explorer: true } })
  strict.addHook(
    hook,
    async (_request, reply) => void reply.header('content-security-policy', "default-src 'none'"),
  )
  strict.get('/films', { produces }, async () => films)
  const { page } = await open('/films', { baseURL: await listen(strict) })
  expect(await shown(page).count()).toBe(sections)
  expect(await page.locator('body').innerText()).toContain('Cléo from 5 to 7')
})
