import { expect, test } from 'vitest'
import { seeded } from './support/arbitraries.js'
import { runChild } from './support/child.js'

const LONG = 600

test(
  'routes read back what they write, whatever their options, library, format and size',
  async () => {
    const { seed, numRuns } = seeded(44)
    const { trips } = await runChild('combinations', [seed, numRuns], Math.max(numRuns * 3, 120))
    expect(trips).toBeGreaterThan(27 * numRuns)
  },
  LONG * 1000,
)

test(
  'tables, workbooks and uploads that repeat something are read or refused in a small heap',
  async () => {
    const { seed, numRuns } = seeded(40)
    const outcomes = await runChild('growth', [seed, numRuns], Math.max(numRuns * 3, 120))
    expect(Object.keys(outcomes).filter((status) => status >= 500)).toEqual([])
    expect(outcomes).toMatchObject({ 200: expect.any(Number), limit: expect.any(Number) })
  },
  LONG * 1000,
)
