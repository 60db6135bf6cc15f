import { errorTable } from '@fastify-conneg/model/internal'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

const root = join(import.meta.dirname, '..')
const read = (page) => readFileSync(join(root, page), 'utf8')
const docs = readdirSync(join(root, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)

test('docs/errors.md is the table of errors', () => {
  const rows = read('docs/errors.md')
    .split('\n')
    .filter((line) => line.startsWith('| `'))
  expect(
    rows.map((row) =>
      row
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    ),
  ).toEqual(
    Object.entries(errorTable).map(([code, [status, meaning, remedy]]) => [
      `\`${code}\``,
      String(status),
      meaning,
      remedy,
    ]),
  )
})

test('each code in the table is raised somewhere', () => {
  const sources = ['model', 'core', 'converters', 'views', 'interceptors', 'exceptions', 'client']
    .flatMap((name) =>
      readdirSync(join(root, 'packages', name, 'src'), { recursive: true }).map(
        (file) => `packages/${name}/src/${file}`,
      ),
    )
    .filter((file) => /(?<!\.test|model\/src\/errors)\.ts$/.test(file))
    .map(read)
    .join()
  expect(Object.keys(errorTable).filter((code) => !sources.includes(`'${code}'`))).toEqual([])
})

test.each(['README.md', ...docs])('the links in %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const links = [
    ...read(page)
      .replace(/^```[^]*?^```/gm, '')
      .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
  ]
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page
    return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
})

test('the README lists every page of the docs', () => {
  expect(docs.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([])
})
