import { expect, test } from 'vitest'
import lockfile from '../package-lock.json' with { type: 'json' }

// An install from git bundles only the root's node_modules. To move a dependency there, add it to the root's devDependencies.
test('no package has a dependency installed in its own folder', () => {
  expect(Object.keys(lockfile.packages).filter((path) => /^packages\/.*node_modules/.test(path))).toEqual([])
})
