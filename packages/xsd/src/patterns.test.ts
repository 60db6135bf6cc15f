import { hasLimitedBacktracking, parsePattern, violationOf } from '@fastify-conneg/xml/internal'
import { expect, test } from 'vitest'
import { translatePattern } from './resolve/patterns.js'

const ATOMS =
  String.raw`a b . \d \S \( \{ \| 😀 \n [ab] [^a] [(|)\]] [a-z-[b]] [\S1] [^\D-[2]] \p{L} \P{IsBasicLatin}`.split(
    ' ',
  )
const QUANTIFIERS = ['', '', '?', '*', '+', '{2}', '{0,2}', '{1,}', '{0}']
const CHARACTERS = [...'aaabb1({|😀\n']

test('random patterns match the same texts as RegExp does', () => {
  let seed = 1
  const pick = (items) => items[(seed = (seed * 48_271) % 2_147_483_647) % items.length]
  const some = (make) => Array.from({ length: pick([0, 1, 2, 2, 3]) }, make)
  const patternOf = (depth) =>
    some(() =>
      some(
        () =>
          (depth > 0 && pick([true, false]) ? `(${patternOf(depth - 1)})` : pick(ATOMS)) + pick(QUANTIFIERS),
      ).join(''),
    ).join('|')
  const counts = { matched: 0, refused: 0 }
  for (let run = 0; run < 600; run++) {
    const xsd = patternOf(1)
    const source = translatePattern(xsd)
    if (hasLimitedBacktracking(parsePattern(source))) continue
    const [type, expression] = [
      { type: 'string', patterns: [{ xsd, source }] },
      new RegExp(`^(?:${source})$`, 'u'),
    ]
    for (let index = 0; index < 20; index++) {
      const text = some(() => some(() => pick(CHARACTERS)).join('')).join('')
      counts[expression.test(text) ? 'matched' : 'refused']++
      expect(!violationOf(type, text), `${xsd} ${text}`).toBe(expression.test(text))
    }
  }
  expect(Math.min(counts.matched, counts.refused)).toBeGreaterThan(500)
})

test.each(['([a-z]+ ?)*', '(a|a)*', 'a*a*a*', '(a?){40}a{40}', '(a{1,9}){1,9}'])(
  '%s refuses a long text',
  (xsd) => {
    const type = { type: 'string', patterns: [{ xsd, source: translatePattern(xsd) }] }
    expect(violationOf(type, `${'a'.repeat(200_000)}!`)).toMatchObject({ params: { pattern: xsd } })
  },
)
