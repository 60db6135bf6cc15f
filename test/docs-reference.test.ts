import { errorTable } from '@fastify-conneg/model/internal'
import { existsSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { guides, read, reference, root } from './support/pages.js'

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
  const sources = [
    'model',
    'core',
    'xml',
    'tables',
    'converters',
    'views',
    'interceptors',
    'exceptions',
    'client',
  ]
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

test.each(['README.md', ...guides, ...reference])('the links in %s lead somewhere', (page) => {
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
  expect(reference.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([])
})
