import fc from 'fast-check'
import { yaml } from 'fastify-conneg'
import { defaultLimits } from '@fastify-conneg/model/internal/basics'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { seeded } from '../../../../test/support/arbitraries.js'
import { dumpYaml } from './dump.js'
import { writeYaml } from './writer.js'

const converter = yaml()
const readText = (text) =>
  converter.read(Buffer.from(text), { shape: anyShape, limits: defaultLimits, text: () => text })
const textOf = (pieces, maxLength) => fc.string({ unit: fc.constantFrom(...pieces), maxLength })

test('what is written reads back equal, here and by another parser in 1.1 and 1.2', async () => {
  await converter.load()
  const text = textOf(
    [
      ...'01_.:-+e xny~#&*!|>\'"[]{},?%@\t\n\r\0é😀\x85\u2028\uFEFF',
      'null',
      'on',
      '<<',
      '...',
      '---',
      '2025-01-01',
    ],
    5,
  )
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0)
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { depthSize: 'small' },
      text,
      number,
      fc.boolean(),
      fc.constant(null),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(text, tie('value'), { maxKeys: 3 }),
    ),
  }))
  fc.assert(
    fc.property(value, (data) => {
      const written = converter.write(data, { charset: 'utf-8' })
      expect(readText(written)).toEqual(data)
      for (const version of ['1.1', '1.2']) expect(parse(written, { version })).toEqual(data)
    }),
    { seed: 12, numRuns: 2000 },
  )
})

test('any text results in plain data or a 400 with its position', async () => {
  await converter.load()
  const pieces = [
    ...'a1[]{},"|\n\n',
    ': ',
    '- ',
    '? ',
    '  ',
    '&a ',
    '*a ',
    '<<',
    '!!str ',
    '!!int ',
    '! ',
    '!<?> ',
    '---\n',
    '~',
  ]
  fc.assert(
    fc.property(textOf(pieces, 12), (text) => {
      let body
      try {
        body = readText(text)
      } catch (error) {
        return void expect(error).toMatchObject({
          statusCode: 400,
          extensions: { line: expect.any(Number) },
        })
      }
      expect(JSON.parse(JSON.stringify(body))).toStrictEqual(body)
      expect(JSON.stringify(body)).not.toMatch(/[\da-f]{8}-|\[object/)
    }),
    { seed: 12, numRuns: 5000 },
  )
})

test('lists and mappings are laid out as js-yaml does it', () => {
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom('a', ' ', '\n', ':', '#', '-', "'", '1', 'é', '\t', '.') }),
    fc.constant('k'.repeat(1100)),
  )
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(text, fc.double({ noNaN: true, noDefaultInfinity: true }), fc.boolean(), fc.constant(null)),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(text, tie('value'), { maxKeys: 3, noNullPrototype: true }),
    ),
  }))
  fc.assert(
    fc.property(value, (data) => {
      expect(writeYaml([data], 'utf-8')).toBe(dumpYaml([data], 'utf-8').replace(/(?<=\n)\.\.\.\n$/, ''))
    }),
    seeded(2000),
  )
})
