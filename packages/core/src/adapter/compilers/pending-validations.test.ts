import fc from 'fast-check'
import { expect, test } from 'vitest'
import { seeded } from '../../../../../test/support/arbitraries.js'
import { PendingValidations } from './pending-validations.js'

test('each body finds its own validation exactly once, in any order of requests and validators', () => {
  const step = fc.record({ adds: fc.boolean(), validator: fc.nat(1), body: fc.nat(3) })
  const property = fc.property(fc.array(step, { maxLength: 30, size: 'max' }), (steps) => {
    const bodies = [{}, {}, [], []]
    const pairs = [0, 1].map(() => ({ expected: new PendingValidations(), plain: new Map() }))
    for (const { adds, validator, body: index } of steps) {
      const { expected, plain } = pairs[validator]
      const body = bodies[index]
      if (adds && !plain.has(body)) {
        plain.set(body, () => ({ value: body }))
        expected.add(body, plain.get(body))
      } else {
        expect(expected.take(body)).toBe(plain.get(body))
        plain.delete(body)
      }
    }
  })
  fc.assert(property, seeded(300))
})
