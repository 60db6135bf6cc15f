import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LABEL_PATTERNS } from './labels.js'
import { createWordFilter } from './word-filter.js'

const sources = LABEL_PATTERNS.map(([, source]) => source)
const mayMatch = createWordFilter(sources, Infinity)

test.each(sources.map((source, index) => [index, source]))(
  'every text that label pattern %i matches passes the filter',
  (_index, source) => {
    // The generator has no word boundaries. Short wildcards keep it from adding characters that would pass anyway.
    const simple = source
      .replaceAll('\\b', '')
      .replace(/\\S\+|\.\*/g, 'x')
      .replaceAll('\\W*', '')
    const texts = fc.sample(fc.stringMatching(new RegExp(`^(?:${simple})$`)), { seed: 1, numRuns: 3000 })
    const matching = texts
      .flatMap((text) => [text, `x${text}`, text.toUpperCase()])
      .filter((text) => new RegExp(source, 'i').test(text))
    expect(matching.length).toBeGreaterThan(1000)
    expect(matching.filter((text) => !mayMatch(text))).toEqual([])
  },
)

test.each(['Hamburg', '00420', 'Leave it at gate 3, before noon'])('%s is ruled out', (text) =>
  expect(mayMatch(text)).toBe(false),
)
