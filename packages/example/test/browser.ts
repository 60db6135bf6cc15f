import { afterAll, beforeAll } from 'vitest'
import { listen } from '../../../test/support/app.js'
import { DESKTOP, launchBrowser, openPage, PHONE } from '../../../test/support/browser.js'
import { buildApp } from '../src/app.js'
import { Catalogue } from '../src/movies/catalogue.js'

export const SCREENS = [
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
]

/**
 * Keeps a browser and the example for a file's tests, and gives a function that opens a page with a fresh catalogue.
 * `changes` lists the requests other than GET that reached a route. `beforeAnswer` runs before each of them is answered.
 */
export function useBrowser() {
  const catalogue = new Catalogue()
  let browser, app, origin, current
  beforeAll(async () => {
    browser = await launchBrowser()
    app = await buildApp({ catalogue })
    app.addHook('preHandler', async ({ method, url }) => {
      if (method !== 'GET') current.changes.push(`${method} ${url}`)
    })
    app.addHook('onSend', async ({ method }, reply) => {
      if (method !== 'GET') await current.beforeAnswer?.(reply)
    })
    origin = await listen(app)
  })
  afterAll(async () => {
    await browser?.close()
    await app?.close()
  })

  return async function visit(path, { beforeAnswer, ...options } = {}) {
    catalogue.reset()
    current = { changes: [], beforeAnswer }
    const page = await openPage(browser, { baseURL: origin, ...options })
    const response = await page.goto(path)
    return { app, changes: current.changes, origin, page, response }
  }
}

export async function follow(page, text) {
  await Promise.all([page.waitForEvent('load'), page.getByText(text, { exact: true }).click()])
}

export async function save(page, fields, button = 'Save') {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value)
  await follow(page, button)
}

export async function remove(page) {
  await page.getByText('Delete', { exact: true }).click()
  await follow(page, 'Delete for good')
}

export const heading = (page) => page.locator('h1').textContent()
export const notices = (page) => page.getByRole('status').allTextContents()
