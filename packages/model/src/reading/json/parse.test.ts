import { defaultLimits } from '@fastify-conneg/model/internal/basics'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { seeded } from '../../../../../test/support/arbitraries.js'
import { readGuarded, readJson } from './parse.js'

const keys = ['a', '__proto__', '\\u005f_proto__', 'constructor', 'prototype', '[{']
const { text } = fc.letrec((tie) => ({
  text: fc.oneof(
    { maxDepth: 6 },
    fc.constantFrom('1', 'null', '"[[[[["', '"\\"{"', '"__proto__"', '[]', '{}'),
    fc.array(tie('text'), { maxLength: 3 }).map((items) => `[${items}]`),
    fc
      .uniqueArray(fc.tuple(fc.constantFrom(...keys), tie('text')), {
        maxLength: 2,
        selector: ([key]) => JSON.parse(`"${key}"`),
      })
      .map((members) => `{${members.map(([key, value]) => `"${key}":${value}`)}}`),
  ),
}))
const damaged = fc.tuple(text, fc.nat(30)).map(([whole, at]) => whole.slice(0, at) + whole.slice(at + 1))
const marked = text.map((whole) => `\uFEFF${whole}`)

function outcome(read) {
  try {
    return { value: read() }
  } catch ({ code, message }) {
    return { code, message }
  }
}

test('readJson returns the same values and errors as readGuarded', () => {
  const texts = fc.oneof(text, text, damaged, marked)
  const property = fc.property(texts, fc.integer({ min: 1, max: 6 }), fc.nat(1), (json, depth, outer) => {
    const context = { limits: { ...defaultLimits, depth } }
    expect(outcome(() => readJson(json, context, outer))).toEqual(
      outcome(() => readGuarded(json, context, outer)),
    )
  })
  fc.assert(property, seeded(2000))
})

test('a limit past what the stack holds still lets a body through', () => {
  const context = { limits: { ...defaultLimits, depth: Infinity } }
  expect(readJson('['.repeat(30_000) + ']'.repeat(30_000), context)).toHaveLength(1)
})
