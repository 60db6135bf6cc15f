import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { onTestFinished } from 'vitest'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome.exe']

// The tests need no network, so these flags turn off the browser's background requests.
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

export const DESKTOP = { width: 1280, height: 800 }
export const PHONE = { width: 375, height: 720 }

/** Starts the headless Chromium that CHROMIUM_PATH names, else the one on PATH. Close it in `afterAll`. */
export function launchBrowser() {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const executablePath =
    process.env.CHROMIUM_PATH ??
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path))
  if (!executablePath) throw new Error('Chromium is not on PATH. Install it, or set CHROMIUM_PATH.')
  return chromium.launch({ executablePath, args: FLAGS })
}

/**
 * Opens a page with its own cookies, which closes when the test ends. `options` go to Playwright's `newContext`.
 * `page.problems` collects uncaught errors, dialogs and Content-Security-Policy violations.
 */
export async function openPage(browser, options = {}) {
  const context = await browser.newContext({ viewport: DESKTOP, locale: 'en-US', ...options })
  onTestFinished(() => context.close())
  const page = await context.newPage()
  const problems = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('dialog', (dialog) => {
    problems.push(`dialog: ${dialog.message()}`)
    return dialog.dismiss()
  })
  page.on('console', (message) => {
    if (/Content.Security.Policy/i.test(message.text())) problems.push(message.text())
  })
  return Object.assign(page, { problems })
}

/** Returns how many pixels wider a page is than its window. */
export function overflowOf(page) {
  return page.evaluate('document.documentElement.scrollWidth - document.documentElement.clientWidth')
}
