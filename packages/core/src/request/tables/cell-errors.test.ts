import Ajv from 'ajv'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, object, post } from '../../../../../test/support/app.js'
import {
  date,
  integer,
  readTable,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../../test/support/tables.js'

const Lines = rowsOf(
  { sku: { ...string, minLength: 2 }, qty: { ...integer, minimum: 1 }, due: date },
  'sku',
  'qty',
)
const placesIn = ({ errors }) => errors.map(({ row, column }) => [row, column])

async function send(payload, route = {}, { body = Lines, ...options } = {}) {
  const app = await createApp(options)
  app.post(
    '/',
    { consumes: ['csv', 'json'], schema: { body }, ...route },
    async (request) => request.validationError?.validation ?? [],
  )
  return (await post(app, '/', 'text/csv', payload)).json()
}

describe('one 400 lists the bad cells of a table', () => {
  test('in file order, numbered as in the spreadsheet', async () => {
    const problem = await send('Report\n\nQty;SKU\n1;AA\n\nmany;B\n;CC\n')
    const first = 'The value "many" in row 6, column 1 ("Qty") must be integer.'

    expect(problem).toMatchObject({
      status: 400,
      code: 'FST_ERR_VALIDATION',
      detail: first,
      row: 6,
      column: 1,
    })
    expect(problem.errors).toEqual([
      {
        pointer: '#/1/qty',
        row: 6,
        column: 1,
        value: 'many',
        detail: first,
        code: 'type',
        params: { type: 'integer' },
      },
      {
        pointer: '#/1/sku',
        row: 6,
        column: 2,
        value: 'B',
        detail: expect.stringMatching(/fewer than 2/),
        code: 'minLength',
        params: { limit: 2 },
      },
      {
        pointer: '#/2/qty',
        row: 7,
        column: 1,
        value: '',
        detail: 'The cell in row 7, column 1 ("Qty") needs a value.',
        code: 'required',
        params: { missingProperty: 'qty' },
      },
    ])
  })

  test("with the reader's errors among the validator's, each cell once", async () => {
    const problem = await send('sku,qty,due\nAA,0,03/04/2025\nBB,4.00638E+12,\nsku,qty,due\nC,1,')

    expect(problem).toMatchObject({
      code: 'FST_CONNEG_AMBIGUOUS_VALUE',
      detail: expect.stringMatching(/"0" in row 2/),
    })
    expect(problem.errors.map(({ pointer }) => pointer)).toEqual([
      '#/0/qty',
      '#/0/due',
      '#/1/qty',
      '#',
      '#/2/sku',
    ])
    expect(placesIn(problem)).toEqual([
      [2, 2],
      [2, 3],
      [3, 2],
      [4, 1],
      [5, 1],
    ])
  })

  test.each(['x,1,', 'AA,1,03/04/2025'])('up to limits.errors of %j', async (row) => {
    const text = `sku,qty,due\n${`${row}\n`.repeat(5000)}`
    expect((await send(text)).errors).toHaveLength(100)
    expect((await send(text, { limits: { errors: 2 } })).errors.map(({ row }) => row)).toEqual([2, 3])
  })

  test('a missing column is named, and an error of the whole list has no row', async () => {
    expect((await send('sku\nAA')).errors).toEqual([
      {
        pointer: '#/0/qty',
        row: 2,
        detail: 'Row 2 needs a value for "qty", but the header has no such column.',
        code: 'required',
        params: { missingProperty: 'qty' },
      },
    ])
    const problem = await send('sku,qty\nAA,1\nB,1', {}, { body: { ...Lines, minItems: 3 } })
    expect(problem.detail).toBe('body must NOT have fewer than 3 items')
    expect(placesIn(problem)).toEqual([
      [undefined, undefined],
      [3, 1],
    ])
  })

  test('for nested columns, cells of JSON, envelopes, single rows and lists of scalars', async () => {
    const row = object({ to: object({ zip: integer }), tags: { type: 'array', items: integer } })
    const text = 'tags,to.zip\n"[1,""x""]",y'
    for (const body of [
      row,
      { type: 'array', items: row },
      object({ items: { type: 'array', items: row } }, { 'x-rows': 'items' }),
    ])
      expect(placesIn(await send(text, {}, { body }))).toEqual([
        [2, 1],
        [2, 2],
      ])
    expect(placesIn(await send('value\nx\n1\ny', {}, { body: { type: 'array', items: integer } }))).toEqual([
      [2, 1],
      [4, 1],
    ])
  })

  test('for a workbook', async () => {
    const bytes = workbook({ a: [[], [null, 'sku', 'qty'], [null, 'A', 1.5]] })
    expect(placesIn(await readTable(bytes, Lines, { type: XLSX }))).toEqual([
      [3, 2],
      [3, 3],
    ])
  })

  test.each(['2025-03-04', '03/04/2025'])('for an upload with the date %s', async (due) => {
    const app = await createApp()
    app.post(
      '/',
      { consumes: 'multipart', schema: { body: object({ note: string, file: Lines }) } },
      async () => 'read',
    )
    const payload = new FormData()
    payload.set('note', 'hi')
    payload.set('file', new File([`sku,qty,due\nA,1,\nBB,0,${due}`], 'lines.csv'))
    const { errors, detail } = (await app.inject({ method: 'POST', url: '/', payload })).json()

    expect(detail).toMatch(/^In the part "file": The value "A" in row 2/)
    expect(errors.slice(0, 2)).toMatchObject([
      { pointer: '#/file/0/sku', row: 2 },
      { pointer: '#/file/1/qty', row: 3 },
    ])
  })
})

describe("together with the app's own set-up", () => {
  const text = 'sku,qty\nAA,0\nBB,1\nC,1'

  test('a hook that reorders the rows does not shift their numbers', async () => {
    const problem = await send(text, { preValidation: async ({ body }) => void body.reverse() })
    expect(problem.errors).toMatchObject([
      { pointer: '#/2/qty', row: 2 },
      { pointer: '#/0/sku', row: 4 },
    ])
  })

  test('attachValidation has the cells', async () => {
    expect(await send(text, { attachValidation: true })).toMatchObject([
      { instancePath: '/0/qty', keyword: 'minimum', cell: { row: 2, column: 2, value: '0' } },
      { instancePath: '/2/sku', cell: { row: 4 } },
    ])
  })

  test('a custom Ajv, or Zod, validates every row', async () => {
    const ajv = new Ajv({ validateFormats: false })
    expect(placesIn(await send(text, { validatorCompiler: ({ schema }) => ajv.compile(schema) }))).toEqual([
      [2, 2],
      [4, 1],
    ])

    const body = z.array(z.object({ sku: z.string().min(2), qty: z.number().min(1) }))
    const validatorCompiler = () => (data) => {
      const { error, data: value } = body.safeParse(data)
      return error ? { error } : { value }
    }
    expect(placesIn(await send(text, { validatorCompiler }, { body }))).toEqual([
      [2, 2],
      [4, 1],
    ])
  })

  test('a column is reported only to a client that may see it', async () => {
    const body = rowsOf({ qty: integer, cost: { ...integer, 'x-projections': ['staff'] } }, 'cost')
    const as = (name) =>
      send('qty,cost\nx,y\n1,4.00638E+12', { projection: () => name }, { body, projections: { staff: [] } })
    expect(placesIn(await as(undefined))).toEqual([[2, 1]])
    const staff = await send(
      'qty,cost\n1,y\n1,4.00638E+12',
      { projection: () => 'staff' },
      { body, projections: { staff: [] } },
    )
    expect(placesIn(staff)).toEqual([
      [2, 2],
      [3, 2],
    ])
  })

  test('maxLength still protects a slow pattern', async () => {
    const body = rowsOf({ code: { ...string, maxLength: 8, pattern: '^(a+)+$' } })
    expect((await send(`code\n${'a'.repeat(5000)}!`, {}, { body })).detail).toMatch(/more than 8 characters/)
  })
})
