import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

const manifest = (folder) =>
  JSON.parse(readFileSync(new URL(`../${folder}/package.json`, import.meta.url), 'utf8'))
const published = readdirSync(new URL('../packages', import.meta.url))
  .map((name) => manifest(`packages/${name}`))
  .filter((each) => !each.private)

// TypeScript 5 does not read `exports` under "module": "commonjs".
test.each([manifest('.'), ...published])('$name names its types outside of exports too', (each) => {
  const entries = Object.entries(each.exports).filter(([, target]) => target.types)
  const typesOf = (entry) => (entry === '.' ? each.types : each.typesVersions?.['*'][entry.slice(2)]?.[0])
  expect(entries.map(([entry]) => typesOf(entry))).toEqual(entries.map(([, target]) => target.types))
})

// An install from git gets the root package, which holds the code of all the others.
test.each(['dependencies', 'peerDependencies', 'peerDependenciesMeta'])(
  'the root has the %s of every package',
  (kind) => {
    const needed = published
      .flatMap((each) => Object.entries(each[kind] ?? {}))
      .filter(([name]) => !name.startsWith('@fastify-conneg/'))
    const root = manifest('.')[kind]
    expect(needed.map(([name]) => [name, root[name]])).toEqual(needed)
    expect(Object.keys(root).sort()).toEqual([...new Set(needed.map(([name]) => name))].sort())
  },
)
