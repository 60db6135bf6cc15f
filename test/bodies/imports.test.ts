import ajvErrors from 'ajv-errors'
import localize from 'ajv-i18n'
import { csv, fieldErrors, importReport, Problem, xlsx } from 'fastify-conneg'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, object, post } from '../support/app.js'
import { date, decimal, integer, rowsOf, string, workbook, XLSX } from '../support/tables.js'

const Visits = rowsOf(
  { pet: string, day: date, count: { ...integer, minimum: 1 }, fee: decimal },
  'pet',
  'count',
)
const ZodVisits = z.array(
  z.object({
    pet: z.string(),
    day: z.iso.date().optional(),
    count: z.int().min(1),
    fee: z.string().meta({ format: 'decimal' }).optional(),
  }),
)

/** Posts a table. `handle` gets the rows, and the answer has them with the report. */
async function send(
  payload,
  { table = {}, body = Visits, handle = undefined, suite = {}, server = {}, type = undefined, ...route } = {},
) {
  const app = await createApp({ ...suite, converters: [csv(table), xlsx(table)] }, server)
  if (body === ZodVisits) app.setValidatorCompiler(validatorCompiler)
  const consumes = ['json', 'csv', 'xlsx', 'multipart', 'form']
  app.post('/', { consumes, schema: body ? { body } : {}, ...route }, async (request) => {
    let rows = request.body
    if (route.streamBody) {
      rows = []
      for await (const row of request.body) rows.push(row)
    }
    handle?.(rows)
    return { rows, report: importReport(request) }
  })
  return (await post(app, '/', type ?? (typeof payload === 'string' ? 'text/csv' : XLSX), payload)).json()
}

const WAYS = [
  ['whole', {}],
  ['streamed', { streamBody: true }],
  ['with Zod', { body: ZodVisits }],
  ['streamed with Zod', { body: ZodVisits, streamBody: true }],
]
const skip = { badRows: 'skip', summaryRows: 'skip' }
const MIXED = [
  'Visits in March',
  'pet,day,count,fee,Room',
  'Leo,2025-03-01,1,10.00,a',
  'Max,03/04/2025,0,20.00,b',
  '',
  'Rex,2025-03-02,many,30.00,c',
  'Sly,2025-03-03,2,40.00,d',
  'Total,,,100.00,',
].join('\n')

describe.each(WAYS)("badRows: 'skip', %s", (_, way) => {
  test('gives the valid rows, and reports the others', async () => {
    const { rows, report } = await send(MIXED, { ...way, table: skip })
    expect(rows.map(({ pet }) => pet)).toEqual(['Leo', 'Sly'])
    expect(report).toMatchObject({
      unknownColumns: ['Room'],
      skipped: [
        { row: 1, reason: 'summary' },
        {
          row: 4,
          reason: 'invalid',
          errors: [
            { pointer: '#/1/day', column: 2, code: 'ambiguousDate', params: { unclear: 'order' } },
            { column: 3, value: '0' },
          ],
        },
        { row: 6, reason: 'invalid', errors: [{ row: 6, column: 3, value: 'many' }] },
        { row: 8, reason: 'summary', errors: [] },
      ],
    })
  })

  test.each(['x,0', '03/04/2025,0'])(
    'skips as many rows of %s as limits.errors, and no more',
    async (cells) => {
      const options = { ...way, table: skip, suite: { limits: { errors: 3 } } }
      const text = (count) => `pet,day,count\n${`Max,${cells}\n`.repeat(count)}Leo,2025-03-01,1`
      expect(await send(text(3), options)).toMatchObject({
        rows: [{ pet: 'Leo' }],
        report: { skipped: { length: 3 } },
      })
      expect(await send(text(4), options)).toMatchObject({
        status: 400,
        errors: { length: 3, 0: { row: 2 } },
      })
    },
  )

  test('still refuses a missing column, and a row that may be a total', async () => {
    expect(await send('pet,fee\nLeo,1', { ...way, table: skip })).toMatchObject({ status: 400 })
    const doubtful = 'pet,count,fee\nLeo,1,10\nMax,2,20\nTotal,90,500'
    expect(await send(doubtful, { ...way, table: skip })).toMatchObject({
      status: 400,
      errors: [{ code: 'summaryRow' }],
    })
  })

  test("a handler's problem gets the cell of the row that the handler had", async () => {
    const errors = ['#/1/pet', '#/0', '#/2/pet', '#/x'].map((pointer) => ({
      pointer,
      detail: 'No such pet.',
    }))
    const handle = (rows) => {
      rows.length = 0
      throw new Problem({ status: 422, errors })
    }
    expect((await send(MIXED, { ...way, table: skip, handle })).errors).toEqual([
      { ...errors[0], row: 7, column: 1 },
      { ...errors[1], row: 3 },
      errors[2],
      errors[3],
    ])
    const bytes = workbook({
      March: [
        ['count', 'pet'],
        [1, 'Leo'],
        [2, 'Max'],
      ],
    })
    expect((await send(bytes, { ...way, handle })).errors[0]).toEqual({
      ...errors[0],
      sheet: 'March',
      row: 3,
      column: 2,
    })
  })
})

describe("badRows: 'skip'", () => {
  test('a list that is too short without its bad rows is refused with their cells', async () => {
    const { errors } = await send('pet,count\nLeo,0', { table: skip, body: { ...Visits, minItems: 1 } })
    expect(errors).toMatchObject([{ code: 'minItems' }, { pointer: '#/0/count', row: 2, code: 'minimum' }])
  })

  test('a hook may mend a row first', async () => {
    const preValidation = async ({ body }) => void (body[0].count = 1)
    expect((await send('pet,count\nLeo,0\nMax,0', { table: skip, preValidation })).rows).toEqual([
      { pet: 'Leo', count: 1 },
    ])
  })

  test('a row with an unreadable cell does not get past a hook that copies it', async () => {
    const preValidation = async (request) => void (request.body = structuredClone(request.body))
    expect(await send('pet,day,count\nLeo,03/04/2025,1', { table: skip, preValidation })).toMatchObject({
      status: 400,
      row: 2,
    })
  })

  test('works without a schema, for scalars, and in an upload', async () => {
    expect(await send('a,b\n1,2\n3,4,5', { table: skip, body: null })).toMatchObject({
      rows: [{ a: '1' }],
      report: { skipped: [{ row: 3 }] },
    })
    expect(
      (await send('value\nx\n1\ny\n2', { table: skip, body: { type: 'array', items: integer } })).rows,
    ).toEqual([1, 2])
    const upload = `--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n${MIXED}\r\n--b--\r\n`
    const options = { table: skip, body: object({ file: Visits }), type: 'multipart/form-data; boundary=b' }
    expect((await send(upload, options)).rows.file).toHaveLength(2)
    const handle = () => {
      throw new Problem({ status: 422, errors: [{ pointer: '#/file/1/fee', detail: 'Too high.' }] })
    }
    expect((await send(upload, { ...options, handle })).errors).toMatchObject([{ row: 7, column: 4 }])
  })

  test.each(['staff', undefined])('under the projection %s, a hidden column costs no row', async (name) => {
    const body = rowsOf({ pet: string, count: integer, fee: { ...decimal, 'x-projections': ['staff'] } })
    const options = { table: skip, body, suite: { projections: { staff: [] } }, projection: () => name }
    const good = await send('pet,count,fee\nLeo,x,1\nMax,2,2\nRex,"1,5",3', options)
    expect(good.rows).toEqual([{ pet: 'Max', count: 2, ...(name && { fee: '2' }) }])
    const bad = await send('pet,count,fee\nLeo,1,x\nMax,2,2', options)
    expect(bad).toMatchObject(name ? { status: 400 } : { rows: { length: 2 } })
  })
})

describe('importReport', () => {
  test('is undefined without a table, and empty for a clean one', async () => {
    expect((await send('[]', { type: 'application/json' })).report).toBeUndefined()
    for (const text of ['pet,count\nLeo,1', ''])
      for (const streamBody of [false, true])
        expect((await send(text, { streamBody })).report).toEqual({ skipped: [], unknownColumns: [] })
  })

  test('covers the streamed rows so far, however far back a pointer goes', async () => {
    const app = await createApp({ converters: [csv(skip)] })
    const counts = []
    app.post('/', { consumes: 'csv', streamBody: true, schema: { body: Visits } }, async (request) => {
      for await (const { pet } of request.body)
        if (pet !== 'Leo') counts.push(importReport(request).skipped.length)
      throw new Problem({
        status: 422,
        errors: [1, 3000, 6001].map((at) => ({ pointer: `#/${at}/count`, detail: '' })),
      })
    })
    const many = 'Leo,1\n'.repeat(3000)
    const { errors } = (
      await post(app, '/', 'text/csv', `pet,count\nMax,1\nBad,0\n${many}\n\n${many}Rex,1\nBad,0`)
    ).json()
    expect(counts).toEqual([0, 1])
    expect(errors.map(({ row }) => row)).toEqual([4, 3003, 6006])
  })
})

test("a handler's pointer follows a hook that has sorted the rows, and one problem may serve several requests", async () => {
  const problem = new Problem({ status: 422, errors: [{ pointer: '#/0/pet', detail: 'No such pet.' }] })
  const handle = () => {
    throw problem
  }
  const preHandler = async ({ body }) => void body.reverse()
  expect((await send('pet,count\nLeo,1\nMax,1', { handle, preHandler })).errors).toMatchObject([{ row: 3 }])
  expect((await send('pet,count\nLeo,1\nMax,1', { handle })).errors).toMatchObject([{ row: 2 }])
  expect((await send('[]', { handle, type: 'application/json' })).errors[0]).not.toHaveProperty('row')
})

describe('code and params', () => {
  const BAD = 'pet,count\nLeo,0'

  test.each(WAYS)("are the validator's, %s", async (name, way) => {
    const reason = name.includes('Zod')
      ? { code: 'too_small', params: { minimum: 1 } }
      : { code: 'minimum', params: { limit: 1 } }
    expect((await send(BAD, way)).errors).toMatchObject([reason])
    expect(
      (await send('[{"pet":"Leo","count":0}]', { ...way, type: 'application/json' })).errors,
    ).toMatchObject([reason])
  })

  test("ajv-i18n's messages and a formatter's are kept", async () => {
    const schemaErrorFormatter = (errors) => (localize.de(errors), new Error('Die Tabelle ist fehlerhaft.'))
    expect(await send(BAD, { schemaErrorFormatter })).toMatchObject({
      detail: 'Die Tabelle ist fehlerhaft.',
      row: 2,
      errors: [{ detail: 'muss >= 1 sein', row: 2, column: 2, code: 'minimum' }],
    })
  })

  test("ajv-errors' messages are kept", async () => {
    const server = { ajv: { customOptions: { allErrors: true }, plugins: [ajvErrors] } }
    const body = rowsOf(
      { pet: string, count: { ...integer, minimum: 1, errorMessage: 'Mindestens eins' } },
      'count',
    )
    body.items.errorMessage = { required: { count: 'Die Anzahl fehlt' } }
    expect((await send(`${BAD}\nMax,`, { server, body })).errors).toMatchObject([
      { detail: 'Mindestens eins', code: 'minimum', row: 2, column: 2 },
      { detail: 'Die Anzahl fehlt', code: 'required', pointer: '#/1/count', row: 3, column: 2 },
    ])
  })
})

describe('fieldErrors', () => {
  const Form = object({
    name: { ...string, minLength: 1 },
    day: date,
    count: integer,
    note: { ...string, maxLength: 9 },
    fee: decimal,
  })
  async function listed(payload, options) {
    let errors
    const exceptionHandlers = [{ type: Error, handle: (error) => void (errors = fieldErrors(error)) }]
    return { problem: await send(payload, { ...options, exceptionHandlers }), errors }
  }

  test('lists every bad field of a form', async () => {
    const payload = `name=&day=soon&count=x&note=${'long'.repeat(500)}`
    const { problem, errors } = await listed(payload, {
      body: Form,
      type: 'application/x-www-form-urlencoded',
    })
    expect(errors).toEqual(problem.errors)
    expect(Object.fromEntries(errors.map(({ pointer, code }) => [pointer, code]))).toEqual({
      '#/name': 'minLength',
      '#/day': 'format',
      '#/count': 'type',
      '#/note': 'maxLength',
      '#/fee': 'required',
    })
  })

  test.each(WAYS)("is the problem's list for a table, %s", async (_, way) => {
    for (const text of [MIXED, 'pet,count\nLeo,0']) {
      const { problem, errors } = await listed(text, way)
      expect(errors).toEqual(problem.errors)
    }
  })

  test('has one entry for a body that cannot be read, and none for another error', async () => {
    expect((await listed('pet,count\n"Leo,1')).errors).toMatchObject([
      { pointer: '#', code: 'FST_CONNEG_MALFORMED_BODY', row: 2 },
    ])
    expect((await listed('pet,Pet,pet\n1,2,3')).errors).toMatchObject([{ code: 'repeatedColumn', row: 1 }])
    for (const other of [new Error('Lost'), new Problem(), undefined, 'text'])
      expect(fieldErrors(other)).toEqual([])
  })
})
