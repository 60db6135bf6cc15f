import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import ts from 'typescript'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { follow, shell } from './support/guide-reader.js'
import { stepsOf } from './support/guide-steps.js'
import { guides, read, reference, root } from './support/pages.js'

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

describe('with the libraries that the README names for the samples', () => {
  let folder
  beforeAll(async () => {
    folder = await copyOfInstall('reference')
    await shell(folder, /To try them, run `(npm install .*?)`/.exec(read('README.md'))[1])
  })

  async function loadImportsOf(page) {
    const samples = [...read(page).matchAll(/^```[jt]s\n([^]*?)^```/gm)].map(([, code]) => code)
    const imports = samples.flatMap((code) => ts.preProcessFile(code, true, true).importedFiles)
    const packages = imports.map(({ fileName }) => fileName).filter((name) => !name.startsWith('.'))
    writeFileSync(join(folder, 'imports.js'), packages.map((name) => `import '${name}'\n`).join(''))
    await expect(shell(folder, 'node imports.js')).resolves.toBe('')
  }

  // The samples in docs/internals are code of the suite itself. They are compiled in the workspace.
  const userPages = reference.filter((page) => !page.startsWith('docs/internals/'))
  test.each(userPages)('every import in %s loads', loadImportsOf)
})
