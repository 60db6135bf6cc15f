import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import fastifyView from '@fastify/view'
import { Eta } from 'eta'
import { namedViews, templates } from 'fastify-conneg'
import { onTestFinished } from 'vitest'
import { createApp } from '../../../test/support/app.js'

export const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8'
export const FORM = 'application/x-www-form-urlencoded'

/** A folder of files that is removed when the test ends. */
export function folderOf(files) {
  const root = mkdtempSync(join(tmpdir(), 'conneg views '))
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true })
    writeFileSync(join(root, name), text)
  }
  return root
}

/** An app whose views are these Eta templates. */
export async function createSite(files, views = {}, options = {}) {
  const app = await createApp(
    { ...options, views: { resolvers: [templates()], ...views } },
    { logger: { level: 'warn' } },
  )
  await app.register(fastifyView, { engine: { eta: new Eta() }, root: folderOf(files) })
  return app
}

/** A resolver whose HTML views of these names print their name and model as JSON. */
export function echoes(...names) {
  const echo = (name) => ({ mediaType: 'text/html', render: (model) => JSON.stringify({ name, ...model }) })
  return namedViews(Object.fromEntries(names.map((name) => [name, echo(name)])))
}
