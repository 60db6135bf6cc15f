import { describe, expect, test } from 'vitest'
import { createApp, post } from '../../../../../test/support/app.js'

const [string, integer, number] = ['string', 'integer', 'number'].map((type) => ({ type }))
const [date, dateTime] = ['date', 'date-time'].map((format) => ({ type: 'string', format }))
const list = (items) => ({ type: 'array', items })
const refusal = (detail, place = {}) => ({ status: 400, detail: expect.stringMatching(detail), ...place })

/** Returns the values of the table's second column, "v", or the problem response. Ajv's coercion is off. */
async function column(v, cells, delimiter = ';') {
  const app = await createApp({}, { ajv: { customOptions: { coerceTypes: false } } })
  const schema = { body: list({ type: 'object', properties: { id: string, v } }) }
  app.post('/', { consumes: 'csv', schema }, async ({ body }) => body.map((row) => row.v))
  const rows = [['id', 'v'], ...cells.map((cell) => ['x', cell])]
  return (await post(app, '/', 'text/csv', rows.map((row) => row.join(delimiter)).join('\n'))).json()
}

describe('numbers', () => {
  test.each([
    [
      ['1.234,50', '1.234', '-2,5'],
      [1234.5, 1234, -2.5],
    ],
    [
      ['1,234.50', '1,234', '12,34,567.5'],
      [1234.5, 1234, 1234567.5],
    ],
    [
      ['1 234,5', '1\u202f234', "1'234.5", '1.234.567'],
      [1234.5, 1234, 1234.5, 1234567],
    ],
    [['１２３４．５'], [1234.5]],
    [
      ['0,125', '1,234'],
      [0.125, 1.234],
    ],
    [
      ['+5', '−5', '(5)', '5-', ' 5 ', '.5', '1,5E+3'],
      [5, -5, -5, -5, 5, 0.5, 1500],
    ],
  ])('%j', async (cells, expected) => {
    expect(await column(number, cells)).toEqual(expected)
  })

  test('1.234 is a decimal in a comma-separated file, and a separator in an integer groups thousands', async () => {
    expect(await column(number, ['1.234'], ',')).toEqual([1.234])
    expect(await column(integer, ['1,234', '2.500'])).toEqual([1234, 2500])
  })

  test.each([[['7', '1,234']], [['7', '1.234']], [['1,5', '1,234', '2.5']]])(
    '%j is ambiguous',
    async (cells) => {
      expect(await column(number, cells)).toMatchObject(
        refusal(/row 3, column 2 \("v"\) could be 1234 or 1\.234/, { row: 3, column: 2 }),
      )
    },
  )

  test('an integer past 2^53 is refused, not rounded', async () => {
    expect(await column(integer, ['9007199254740993'])).toMatchObject(refusal(/row 2, column 2.*too large/))
  })

  test.each(['lots', '1,2,3', '12%', '5 PCS', '5²', '1 2'])('%j is left for the validator', async (cell) => {
    expect(await column(number, [cell])).toMatchObject({
      status: 400,
      errors: [{ pointer: expect.stringContaining('/0/v') }],
    })
  })
})

describe('dates', () => {
  test.each([
    '2025-03-14',
    '2025/3/14',
    '20250314',
    '14.03.2025',
    '14. 3. 2025',
    '14/03/2025',
    '3/14/2025',
    '14-Mar-2025',
    '14 March 2025',
    'Friday, March 14th, 2025',
    '2025-03-14 00:00:00',
    '3/14/2025 12:00 AM',
    ' 2025-03-14 ',
  ])('%j', async (cell) => {
    expect(await column(date, [cell])).toEqual(['2025-03-14'])
  })

  test('the other cells of the column decide the order of day and month', async () => {
    expect(await column(date, ['03/04/2025', '25/04/2025'])).toEqual(['2025-04-03', '2025-04-25'])
    expect(await column(date, ['03/04/2025', '04/25/2025'])).toEqual(['2025-03-04', '2025-04-25'])
    expect(await column(date, ['03.04.2025', '05/05/2025'])).toEqual(['2025-04-03', '2025-05-05'])
  })

  test.each([
    [
      date,
      ['03/04/2025'],
      /row 2, column 2 \("v"\) could have the day or the month first.*2025-04-03 or 2025-03-04/,
    ],
    [date, ['03/04/2025', '25/04/2025', '04/25/2025'], /row 2.*day or the month first/],
    [date, ['3/14/25'], /row 2.*year of two digits/],
    [dateTime, ['2025-03-14 09:30'], /row 2.*no time zone.*2025-03-14T09:30:00Z/],
  ])('%j %j is ambiguous', async (schema, cells, detail) => {
    expect(await column(schema, cells)).toMatchObject(refusal(detail))
  })

  test.each([
    ['2025-03-14T09:30:00.250+01:00', '2025-03-14T09:30:00.250+01:00'],
    ['2025-03-14 09:30:00+01', '2025-03-14T09:30:00+01:00'],
    ['14.03.2025 9:30 UTC', '2025-03-14T09:30:00Z'],
    ['3/14/2025 9:30:05 PM -0500', '2025-03-14T21:30:05-05:00'],
    ['Fri, 14 Mar 2025 09:30:00 GMT', '2025-03-14T09:30:00Z'],
  ])('date-time %j', async (cell, expected) => {
    expect(await column(dateTime, [cell])).toEqual([expected])
  })

  test.each(['31/02/2025', '45730'])('%j is not a date', async (cell) => {
    expect(await column(date, [cell])).toMatchObject(refusal(/format "date"/))
  })
})

describe('other cells', () => {
  test('booleans', async () => {
    const cells = ['TRUE', 'yes', 'Y', '1', 'WAHR', 'False', 'NO', '0']
    expect(await column({ type: 'boolean' }, cells)).toEqual([
      true,
      true,
      true,
      true,
      true,
      false,
      false,
      false,
    ])
  })

  test('a string keeps its text, except for the apostrophe before a formula', async () => {
    const cells = ['1,50', 'TRUE', ' x ', "'=1", "''=1", "'tis"]
    expect(await column(string, cells)).toEqual(['1,50', 'TRUE', ' x ', '=1', "'=1", "'tis"])
  })

  test("an enum's value is matched case-insensitively", async () => {
    expect(await column({ enum: ['open', 'closed'] }, ['Open', ' CLOSED'])).toEqual(['open', 'closed'])
  })

  test('a list is JSON, or one item', async () => {
    expect(await column(list(string), ['film noir'])).toEqual([['film noir']])
    expect(await column(list(integer), ['7'])).toEqual([[7]])
    expect(await column(list(integer), ['[1, 2]'])).toEqual([[1, 2]])
    expect(await column(list(string), ['a, b'])).toMatchObject(
      refusal(/row 2, column 2.*must be a list in JSON/),
    )
    expect(await column(list(string), ['[a]'])).toMatchObject(refusal(/Malformed JSON in row 2, column 2/))
  })
})
