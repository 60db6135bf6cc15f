import { errorTable } from '@fastify-conneg/model/internal/basics'
import { existsSync, readdirSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { guides, read, reference, root } from './support/pages.js'

test('docs/reference/errors.md is the table of errors', () => {
  const rows = read('docs/reference/errors.md')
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

test('the index lists every page of the docs', () => {
  const index = read('docs/README.md')
  const pages = [...guides, ...reference].map((page) => relative('docs', page))
  expect(pages.filter((page) => !index.includes(`(${page})`))).toEqual(['README.md'])
})

test.each(reference.filter((page) => page.startsWith('docs/reference/')))(
  '%s opens with an example, and ends with its corner cases',
  (page) => {
    const sections = read(page).split(/^## /m)
    expect(sections.slice(0, 2).join()).toContain('```')
    expect(sections.at(-1)).toMatch(/^Corner cases\n/)
  },
)

test.each(['docs/architecture.md', ...reference.filter((page) => page.startsWith('docs/internals/'))])(
  'the source paths in %s exist',
  (page) => {
    const folders = ['', 'packages', 'packages/core/src/adapter', 'packages/model/src/writing/generated']
    const paths = read(page).match(/(?<=`)(?:\w[\w/-]*\.ts|\w+\/src[\w/-]*)(?=`)/g)
    expect(paths.filter((path) => !folders.some((folder) => existsSync(join(root, folder, path))))).toEqual(
      [],
    )
  },
)
