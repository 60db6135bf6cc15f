import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

const manifest = (folder) =>
  JSON.parse(readFileSync(new URL(`../${folder}/package.json`, import.meta.url), 'utf8'))
const published = readdirSync(new URL('../packages', import.meta.url))
  .map((name) => manifest(`packages/${name}`))
  .filter((each) => !each.private)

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
