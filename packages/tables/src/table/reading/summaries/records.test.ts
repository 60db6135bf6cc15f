import { csv, importReport, xlsx } from 'fastify-conneg'
import { expect, test } from 'vitest'
import { createApp, post } from '../../../../../../test/support/app.js'
import {
  date,
  decimal,
  integer,
  number,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../../../test/support/tables.js'

const WORDS = [
  ...[
    'Total',
    'TOTAL:',
    'Subtotal',
    'Grand Total',
    'East Total',
    'Summe',
    'Zwischensumme',
    'Gesamtbetrag',
    'Average',
  ],
  ...[
    'Final balance',
    'Opening balance',
    'Closing balance',
    'Balance on order 1041',
    'New balance',
    'Saldovortrag',
  ],
  ...[
    'VAT 20%',
    'Record count',
    'Page 1 of 2',
    'Note: paid',
    'Source: bank',
    '--- Refunds ---',
    'Gross',
    'Rent',
    'Fuel',
  ],
]
/** What tells the records apart: a header, its schema and the cell of each row. */
const KEYS = [
  ['day', date, (at) => `2025-03-${10 + at}`],
  ['day', date, (at) => `${13 + at}.03.2025`],
  ['id', integer, (at) => at + 1],
  ['orderNo', string, (at) => `A-${100 + at}`],
]

function tableFrom(seed) {
  const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound
  const [key, keySchema, keyAt] = KEYS[below(KEYS.length)]
  const numberColumns = []
  const sum = (column) => numberColumns.reduce((total, each) => total + each[column], 0)
  const rows = Array.from({ length: 2 + below(7) }, (_, at) => {
    const [sums, count] = [[sum(0), sum(1)], numberColumns.length]
    const coinciding = [
      sums,
      sums.map((each) => Math.round(each / count)),
      [count, count],
      sums.map((each) => Math.round(each / 5)),
    ]
    numberColumns.push((count > 0 && coinciding[below(7)]) || [1 + below(9), 1 + below(900)])
    return {
      [key]: keyAt(at),
      memo: WORDS[below(WORDS.length)],
      qty: numberColumns[at][0],
      amount: numberColumns[at][1],
    }
  })
  const names = ['memo', 'qty', 'amount'].toSpliced(below(4), 0, key)
  const total =
    below(2) === 0 && names.map((name) => ({ memo: 'Total:', qty: sum(0), amount: sum(1) })[name] ?? null)
  // The label of the real total must be one that no record has.
  const own = rows.map((row) => (total && row.memo === 'TOTAL:' ? { ...row, memo: 'Total' } : row))
  const schema = rowsOf({ [key]: keySchema, memo: string, qty: number, amount: decimal })
  return {
    kind: KEYS.findIndex((each) => each[2] === keyAt),
    schema,
    rows: own,
    total,
    cells: [names, ...own.map((row) => names.map((name) => row[name])), ...(total ? [total] : [])],
  }
}

const tables = Array.from({ length: Number(process.env.PROPERTY_RUNS ?? 300) }, (_, run) =>
  tableFrom(1 + run * 7919 + Number(process.env.PROPERTY_SEED ?? 0)),
)

test('no complete record is dropped or refused for its words and figures, and a real total below them is reported', async () => {
  const app = await createApp({ converters: [csv({ summaryRows: 'skip' }), xlsx({ summaryRows: 'skip' })] })
  for (const kind of KEYS.keys())
    for (const streamBody of [false, true]) {
      const schema = { body: tables.find((table) => table.kind === kind).schema }
      app.post(
        `/${kind}/${streamBody}`,
        { consumes: ['csv', 'xlsx'], streamBody, schema },
        async (request) => {
          const memos = []
          for await (const { memo } of request.body) memos.push(memo)
          return { memos, skipped: importReport(request).skipped.map(({ row }) => row) }
        },
      )
    }
  for (const [run, { kind, rows, total, cells }] of tables.entries()) {
    const text = cells.map((row) => row.join(';')).join('\n')
    const [type, payload] = run % 5 === 0 ? [XLSX, workbook({ a: cells })] : ['text/csv', text]
    expect((await post(app, `/${kind}/${run % 3 === 0}`, type, payload)).json(), text).toEqual({
      memos: rows.map(({ memo }) => memo),
      skipped: total ? [cells.length] : [],
    })
  }
})

test('a complete record that has only a name of its own is read or refused, and never dropped', async () => {
  const app = await createApp({ converters: [csv({ summaryRows: 'skip' })] })
  const body = rowsOf({ client: string, memo: string, qty: number, amount: decimal })
  app.post('/', { consumes: 'csv', schema: { body } }, (request) => request.body)
  let read = 0
  for (const { rows } of tables) {
    const lines = rows.map(({ memo, qty, amount }, at) => [memo, `Client ${'ABCDEFGH'[at]}`, qty, amount])
    const text = [['memo', 'client', 'qty', 'amount'], ...lines].map((row) => row.join(';')).join('\n')
    const response = await post(app, '/', 'text/csv', text)
    if (response.statusCode === 200) read++
    expect(response.json(), text).toMatchObject(
      response.statusCode === 200 ? { length: rows.length } : { errors: { 0: { code: 'summaryRow' } } },
    )
  }
  expect(read).toBeGreaterThan(0)
})

test('a dated booking with a debit or a credit is complete', async () => {
  const app = await createApp({ converters: [csv({ summaryRows: 'skip' })] })
  const body = rowsOf({ day: date, memo: string, debit: decimal, credit: decimal })
  app.post('/', { consumes: 'csv', schema: { body } }, (request) => request.body)
  for (const { rows } of tables) {
    const lines = rows.map(
      ({ memo, qty, amount }, at) => `2025-03-${10 + at};${memo};${qty % 3 ? `${amount};` : `;${amount}`}`,
    )
    const text = ['day;memo;debit;credit', ...lines].join('\n')
    expect((await post(app, '/', 'text/csv', text)).json(), text).toHaveLength(rows.length)
  }
})
