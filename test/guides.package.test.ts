import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { follow, shell } from './support/guide-reader.js'
import { stepsOf } from './support/guide-steps.js'
import { guides, read, root } from './support/pages.js'

const REPOSITORY = 'git+<the URL of this repository>'

const scratch = mkdtempSync(join(tmpdir(), 'fastify-conneg-guides-'))
const installed = join(scratch, 'installed')

const readme = stepsOf(read('README.md'))
const firstFile = readme.findIndex(({ kind }) => kind === 'file')

/** Git gives what is committed, and builds it. The last build is quicker to install while writing. */
async function source() {
  if (process.env.GUIDES_FROM !== 'build') return `git+${pathToFileURL(root)}`
  const tarball = join(scratch, 'build.tgz')
  await shell(root, `tar -czf '${tarball}' ./package.json ./dist`)
  return tarball
}

/** A folder of its own for a page, so that it cannot lean on what another installs. */
async function copyOfInstall(page) {
  const name = page.replace(/\W/g, '-')
  await shell(scratch, `cp -a installed ${name}`)
  return join(scratch, name)
}

beforeAll(async () => {
  const script = readme
    .slice(0, firstFile)
    .map(({ command }) => command)
    .join('\n')
  expect(script).toContain(REPOSITORY)
  mkdirSync(installed)
  await shell(installed, script.replace(REPOSITORY, `'${await source()}'`))
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

test.each([['README.md', readme.slice(firstFile)], ...guides.map((page) => [page, stepsOf(read(page))])])(
  '%s compiles, runs and prints what it shows',
  async (page, steps) => {
    expect(steps.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['file', 'session']))
    await follow(steps, await copyOfInstall(page))
  },
)
