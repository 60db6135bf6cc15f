import { afterAll, describe, expect, test } from 'vitest'
import { differences } from './differences.js'
import { files, runFile } from './run.js'

const modes = { 'exceptions: false': { exceptions: false }, 'default options': {} }
const counts = { bare: 0, 'exceptions: false': 0, 'default options': 0 }

const listedFor = (file, mode) =>
  differences.filter(({ only = mode }) => only === mode).flatMap(({ tests }) => tests[file] ?? [])

describe.concurrent(
  "Fastify's own tests pass with the suite in every app, but for the listed differences",
  () => {
    test.for(files)('%s', async (file, { expect }) => {
      const bare = (await runFile(file)).tests.filter(({ passed }) => passed)
      expect(bare.length).toBeGreaterThan(0)
      counts.bare += bare.length
      for (const [mode, options] of Object.entries(modes)) {
        const { hung, tests } = await runFile(file, options)
        const results = bare.map(({ name }) => {
          const index = tests.findIndex((each) => each.name === name)
          return index < 0 ? { name, message: 'It did not finish.' } : tests.splice(index, 1)[0]
        })
        counts[mode] += results.filter(({ passed }) => passed).length
        const failed = results.filter(({ passed, onlyForSubtests }) => !passed && !onlyForSubtests)
        const why = failed.map(
          ({ name, message }) => `\n${name}: ${message?.replace(/\s+/g, ' ').slice(0, 300)}`,
        )
        expect.soft(hung, `it hangs with ${mode}`).toBe(false)
        expect
          .soft(failed.map(({ name }) => name).sort(), `with ${mode}${why.join('')}\n`)
          .toEqual(listedFor(file, mode).sort())
      }
    })
  },
)

test('the list names no file that is not run', () =>
  expect(files).toEqual(expect.arrayContaining(differences.flatMap(({ tests }) => Object.keys(tests)))))

afterAll(() => console.log("Fastify's tests that pass:", counts))
