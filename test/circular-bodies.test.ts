import { expect, test } from 'vitest'
import { runChild } from './support/child.js'

test("a body from the app's parser may refer to itself", async () => {
  expect(await runChild('circular-bodies', [], 20)).toEqual({
    valid: { age: '7', role: 'admin' },
    coerced: { age: 7, role: 'admin' },
    invalid: 'body/age must be integer',
    tagged: { age: 7 },
    projected: { age: 7 },
    shown: { age: 7, role: 'admin' },
  })
})
