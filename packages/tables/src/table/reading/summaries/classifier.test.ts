import { csv } from 'fastify-conneg'
import { defaultLimits } from '@fastify-conneg/model/internal/basics'
import { shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { describe, expect, test } from 'vitest'
import {
  date,
  number,
  readTable,
  refusal,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../../../test/support/tables.js'

const Rows = rowsOf({ day: date, name: string, qty: number, amount: number, note: string })
const shape = shapeOfSchema(Rows, 'input')

/** `|` ends a row. Gives the records, or the first fault. */
function read(rows, options = {}) {
  const text = rows.replaceAll('|', '\n')
  const context = { shape, parameters: {}, limits: defaultLimits, text: () => text }
  try {
    return csv(options).read(Buffer.from(text), context)
  } catch ({ statusCode, code, message, extensions }) {
    return { status: statusCode, code, detail: message, ...extensions }
  }
}
const skip = { summaryRows: 'skip' }
const GOODS = 'name,qty,amount|A,1,10|B,2,20'
const BANK = 'day,name,amount|2025-01-02,A,-50.00|2025-01-03,B,-5.00'

test.each([
  ["groups' subtotals", `${GOODS}|East Total,3,30|C,4,5|D,4,6|West Total,8,11|Grand Total,11,41`, 4, 'ABCD'],
  ['the same in German', `${GOODS}|Nord Ergebnis,3,30`, 4, 'AB'],
  ['a total for each group', 'name,amount|A,10|B,20|Total,30|C,1|D,4|Total,5', 4, 'ABCD'],
  ['a total under one record', 'name,qty,amount|A,1200,300.50|Total,1200,300.50', 3, 'A'],
  ['a total of rounded shares', 'name,amount|A,33.33|B,33.33|C,33.33|Total,100.00', 5, 'ABC'],
  ['a total of small rounded figures', 'name,amount|A,1.33|B,1.33|C,1.33|Total,4.00', 5, 'ABC'],
  ['a total on top', 'name,qty,amount|,1100,30.5|A,600,10.5|B,500,20', 2, 'AB'],
  ['a labelled one', 'name,qty,amount|Total,1100,30.5|A,600,10.5|B,500,20', 2, 'AB'],
  ['a total with the mean of a column', `${GOODS}|Total,3,15`, 4, 'AB'],
  [
    'a total with the date of the whole report',
    'day,name,amount|2025-01-02,A,10|2025-01-02,B,20|2025-01-02,C,5|2025-01-02,Total,35',
    5,
    'ABC',
  ],
  ['a total whose figure stands first', 'qty,name|5,A|7,B|12,Total', 4, 'AB'],
  ['a total that sums the ids too', 'id,name,amount|1,A,10|2,B,20|4,C,5|7,Total,35', 5, 'ABC'],
  [
    'a dated balance with neither debit nor credit',
    'day,name,debit,credit,amount|2025-01-02,A,1,,9|2025-01-03,B,,2,11|2025-01-04,C,3,,8|2025-01-31,Closing balance,,,8',
    5,
    'ABC',
  ],
  ...[
    'Rechnungsbetrag',
    'Net à payer',
    'Endbetrag',
    'Zu zahlen',
    'Invoice amount',
    'Net amount',
    'To pay',
  ].map((label) => [label, `${GOODS}|${label},,30`, 4, 'AB']),
  ['a note below a blank row', `${GOODS}||Note: prices are net,,`, 5, 'AB'],
  ['a total in Polish', `${GOODS}|Suma,3,30`, 4, 'AB'],
  ['a total between stars', `${GOODS}|** TOTAL **,3,30`, 4, 'AB'],
  ['net, tax and gross', `${GOODS}|Net,,30|VAT (19%),,5.70|Gross,,35.70`, 4, 'AB'],
  ['an average', `${GOODS}|Average,1.5,15`, 4, 'AB'],
  ['statistics below a total', `${GOODS}|Total,3,30|Average,2,15|Median,2,15`, 4, 'AB'],
  ["an invoice's end", `${GOODS}|Subtotal,,30|VAT 20%,,6|Total,,36`, 4, 'AB'],
  ['the same in German', `${GOODS}|Zwischensumme,,30|zzgl. 19% MwSt.,,5.70|Gesamtbetrag,,35.70`, 4, 'AB'],
  ['a closing balance', `${BANK}|,Closing balance,45.00`, 4, 'AB'],
  ['a balance in the column of dates', `${BANK}|Solde au 31/01/2025,,45.00`, 4, 'AB'],
  ['an opening balance', 'day,name,amount|,Balance brought forward,9|2025-01-02,A,1|2025-01-03,B,2', 2, 'AB'],
  [
    'one with a balance and no amount',
    'day,name,amount,qty|2025-01-01,Beginning balance as of 01/01/2025,,9|2025-01-02,A,1,10|2025-01-03,B,2,12',
    2,
    'AB',
  ],
  ...['Total records,2', 'Record count,3', 'Number of payments,2', 'Item count,2'].map((trailer) => [
    trailer,
    `name,amount|A,10.50|B,20|${trailer}`,
    4,
    'AB',
  ]),
  ['page marks', `${GOODS}|Page 1 of 2||name,qty,amount|C,4,5|Page 2 of 2`, 4, 'ABC'],
  ['a page mark at the right', `${GOODS}|,,Seite 1 von 2|C,4,5`, 4, 'ABC'],
  ['a count of rows', `${GOODS}||(2 rows affected)`, 5, 'AB'],
  ['a stamp in two cells', `${GOODS}|Exported on,2025-03-14,`, 4, 'AB'],
])('%s: refused by its row, or skipped', (_, rows, row, names) => {
  expect(read(rows)).toMatchObject(refusal(/Remove that row/, { row }))
  expect(read(rows, skip)).toMatchObject([...names].map((name) => ({ name })))
})

test.each([
  ['a total that was rounded to a whole', 'name,amount|A,100.40|B,200.30|Total,301', 4],
  ['a total of more rows than are shown', 'name,amount|A,10|B,20|C,5|Total,500', 5],
  ['the same on top', 'name,qty,amount|Total,90,500|A,1,10|B,2,20', 2],
  ['the same without a label', `${GOODS}|,90,500`, 4],
  ['a total of some rows, with a gap', `${GOODS}|C,1,5|Total,,15`, 5],
  ['a sum without a name, between records', 'name,qty,amount|A,1,10|B,1,10|,2,20|C,5,7', 4],
  ['a sum under a name that a firm may have', 'name,amount|A,10|B,20|Total Energies,30', 4],
  ['a total of which one column sums', 'name,qty,amount|Total,900,30.5|A,600,10.5|B,500,20', 2],
  ['a sure word above figures that do not agree', `${GOODS}|Subtotal,7,91|C,1,1`, 4],
  [
    'a dated row with such a word and a gap',
    'day,name,amount,note|2025-01-01,A,1,x|2025-01-02,B,2,y|2025-01-03,Final balance,7,',
    4,
  ],
  ['a sum under a word that a record has too', 'name,amount|Shell,50|Total,40|Aral,25|Total,115', 5],
  ['a total that is a little off', 'name,amount|A,700|B,30|C,10|Account Total,720', 5],
  ['an opening balance without a date, between records', 'name,amount|A,10|Opening balance,100|B,1', 3],
  ['a last sum with a gap, under any name', `${GOODS}|C,1,5|Te betalen,,35`, 5],
  ['a complete total below codes', 'name,note,amount|A1,Oil,10.00|A2,Soap,25.00|Total,all items,35.00', 4],
  ['a complete total below three records', 'name,note,amount|A,Oil,10|B,Soap,20|C,Mop,5|TOTAL,Total,35', 5],
  [
    'a name with "Total" beside nearly the sum',
    'name,qty,amount|A,2,200.00|B,1,50.00|C,3,30.00|Total station hire,,280.01',
    5,
  ],
  [
    'a dated tax without a balance',
    'day,name,amount,qty|2025-03-01,A,-500.00,500|2025-03-02,B,-20.00,480|2025-03-03,VAT 20%,-104.00,',
    4,
  ],
  ['a fraction of a page', 'name,amount|Cover,900.00|Back cover,700.00|Page 1/2,|Page 1/4,200.00', 4],
  ['a note that may be an entry', 'name,qty|Close books,9|Payroll,7|Note: call the auditor,', 4],
  ['a tax without a rate', `${GOODS}|VAT,,6`, 4],
  ['a charge below a subtotal', `${GOODS}|Subtotal,,30|Freight,,5|Total,,35`, 5],
  ['titles of sections', 'name,qty,amount|Fruit,,|A,1,10|B,2,20|Greens,,|C,4,5', 2],
  ['a title below a blank row', `${GOODS}||Refunds,,|C,4,5`, 5],
  ['a title below a subtotal', `${GOODS}|Subtotal,3,30|Refunds,,|C,4,5`, 5],
  ['a title above a repeated header', `${GOODS}|Refunds,,|name,qty,amount|C,4,5`, 4],
  ['a title with a rule', `${GOODS}|--- Refunds ---,,|C,4,5`, 4],
  ['a title in capitals', 'name,qty,amount|Apple,1,10|Pear,2,20|GREENS,,|Leek,4,5', 4],
  ['a title without delimiters', `${GOODS}|Greens|C,4,5`, 4],
  ['a title in the margin', ',name,amount|Checking,,|,A,1|,B,2', 2],
  ['a sum of all, on top', 'name,qty|All regions,4217|North,1714|South,2503', 2],
  ['a title among codes', 'name,qty,amount|A-1,1,10|A-2,2,20|Tools,,|B-1,4,5', 4],
  ['a title without a date', `${BANK}|,Card payments,|2025-01-04,C,1`, 4],
  ['titles above one column of figures', 'name,amount|Fruit,|A,1|B,2|Greens,|C,4|D,5', 2],
  ['the end of a code fence', `${GOODS}|\`\`\``, 4],
  ['a second table', 'name,note|A,1|B,2||Country,Sessions|DE,4', 5],
  ['a long name below a blank row', `${GOODS}||The Old Mill Trading Company,,`, 5],
])('%s: in doubt, and so never skipped', (_, rows, row) => {
  expect(read(rows, skip)).toMatchObject(refusal(/may be a record.*Remove that row/, { row }))
  expect(read(rows).status).toBe(400)
})

test.each([
  ...['Opening balance', 'Balance forward', 'Saldovortrag'].map((label) => [
    `${label} in a full first row with a date`,
    `day,name,amount|2025-01-01,${label},100|2025-01-02,A,1|2025-01-03,B,2`,
  ]),
  ...['Closing balance,45.00', 'Statement balance,45.00', 'Total,-55.00'].map((cells) => [
    `${cells} with a date`,
    `${BANK}|2025-01-31,${cells}`,
  ]),
  ...['2025-01-05,Final balance,,5', '2025-01-05,Total,6,'].map((booking) => [
    `${booking} below debits`,
    `day,name,debit,credit|2025-01-02,A,1,|2025-01-03,B,2,|2025-01-04,C,3,|${booking}`,
  ]),
  [
    'a credit with such a word above debits',
    'day,name,debit,credit|2025-01-01,Opening balance,,100|2025-01-02,A,1,|2025-01-03,B,2,',
  ],
  ['a label beside an id', 'qty,name,amount|1,Cart,10|2,Pay,20|3,Subtotal,30'],
  ['a label beside a code', 'name,note,amount|Cart,A-1,10|Pay,A-2,20|Subtotal,A-3,30'],
  [
    'a first row with such a word, in a table with an empty column',
    'day,name,amount,note|2025-01-01,Final balance,7,|2025-01-02,A,1,|2025-01-03,B,2,',
  ],
  ['a word that is a name too', `${GOODS}|Gross,3,30`],
  ['the same with a gap', `${GOODS}|Iva,,7`],
  ['a word that other records have', 'name,note,amount|A,average,10|B,good,20|C,average,|D,average,'],
  [
    'the same beside a name',
    'name,note,qty,amount|A,average,10,21|B,good,30,26|C,average,20,19|D,average,20,',
  ],
  ['the same in the first row', 'name,note,qty,amount|A,average,20,|B,good,30,26|C,average,11,19|D,bad,20,5'],
  ['one figure of two that is the mean', 'name,qty,amount|A,10,1.25|B,20,2.25|average,-7,1.75|C,1,1'],
  ['a firm called Total', 'name,amount|Shell,50|Total,50|Aral,20'],
  ['the same last', 'name,amount|Aral,20|Esso,35|Shell,50|Total,60'],
  ['the same first', 'name,amount|Total,60|Aral,20|Shell,50'],
  ['the same with a gap, between records', `${GOODS}|Total,,7|C,1,1`],
  ['the same on a statement', `${BANK}|2025-01-04,Total,-80.00`],
  ['the same with a note', 'name,amount,note|A,10,x|B,5,y|Total,15,oil'],
  ['a firm whose name ends in Total', `${GOODS}|Garage Total,5,31`],
  ['names that start like a footer', `${GOODS}|Created by Nature Soap,,`],
  ['or like a balance', `${GOODS}|New Balance,,80|Balance Board,,30`],
  ['taxes among expenses', 'name,amount|Rent,900|Power,80|VAT,300'],
  ['a rating', 'name,qty|Good,12|Poor,3|Average,9'],
  ["an opening balance among a ledger's rows", `${BANK}|2025-01-04,Opening balance,100|2025-01-05,C,1`],
  ['a shop on a statement', `${BANK}|2025-01-04,New Balance,-80.00`],
  ['a name that ends like a count', `${GOODS}|Thread count,7,400`],
  ['a last row that equals a sum', `${GOODS}|C,3,30`],
  ['the same with a date and no name', `${BANK}|2025-01-04,,-55.00`],
  ['a row without a name', `${GOODS}|,5,7|C,1,1`],
  ['one whose small count equals a sum', 'name,qty,amount|A,1,10|B,1,15|,2,7'],
  ['sparse rows', `${GOODS}|C,,|D,4,|E,,|F,,5|G,,`],
  ['sparse rows from the first on', 'name,qty,amount|A,,|B,1,2|C,,|D,3,4'],
  [
    'sparse rows with long names',
    `${GOODS}|Hand-made soap with olive oil,,|C,1,1|Gift box for two large bars,,`,
  ],
  ['a sparse row among numbered names', 'name,qty,amount|user1,1,1|user2,2,2|guest,,|user3,1,1'],
  ['sparse rows that have nothing in common', 'name,qty,amount|A,,|B,1,|C,,2|D,,|E,3,|F,,4'],
  ['a list that lacks its first amount and another', 'name,amount|A,|B,1|C,2|D,7|E,|F,4'],
  ['a firm whose one digit equals a sum', `${GOODS}|Total Energies,3,|C,1,1`],
  ['records in blocks', `${GOODS}||C,3,30|D,1,1||E,,2`],
  ['one row', 'name,qty,amount|Total,,50'],
  ['two rows', 'name,qty,amount|Shell,1,50|Total,,80'],
  ['two equal rows', 'name,amount|Shell,50.00|Total,50.00'],
  ['one column', 'name|Subtotal|Page 1 of 2|Total'],
])('%s: all are records', (_, rows) => {
  const count = rows.split('|').filter(Boolean).length - 1
  expect(read(rows)).toHaveLength(count)
  expect(read(rows, skip)).toHaveLength(count)
})

test('only a row with gaps is told to fill them', () => {
  expect(read(`${GOODS}|Total,3,30`).detail).toMatch(/if it is a record, reword it/)
  expect(read(`${GOODS}|Total,,30`).detail).toMatch(/if it is a record, fill in all its cells or reword it/)
})

test("'keep' takes every row for a record", () => {
  expect(read(`${GOODS}|Total,3,30`, { summaryRows: 'keep' })).toHaveLength(3)
})

test('a statement loses both its balances', () => {
  const rows = 'day,name,amount|,Opening balance,100|2025-01-02,A,1|2025-01-03,B,2|,Closing balance,103'
  expect(read(rows, skip)).toMatchObject([{ name: 'A' }, { name: 'B' }])
})

test('the report lists every title, in the order of the file', async () => {
  const { errors } = await readTable('name,qty,amount\nFruit\nA,1,1\nB,x,2\nGreens\nC,4,5', Rows)
  expect(errors.map(({ row }) => row)).toEqual([2, 4, 5])
})

describe('in a workbook', () => {
  const sheet = (...last) => workbook({ a: [['name', 'amount'], ['A', 10], ['B', 20], ['C', 5], last] })
  const formula = (text) => ({ xml: `><f>${text}</f><v>15</v>` })

  test.each([
    ['Total', 'SUBTOTAL(109,B2:B4)'],
    ['Total', 'SUBTOTAL(109,Sales[amount])'],
    ['Shown', 'ROUND(SUM($B$2:$B$3),2)'],
    [null, 'B2+B4'],
  ])('%s with =%s is a total, whatever its value', async (label, text) => {
    const bytes = sheet(label, formula(text))
    expect(await readTable(bytes, Rows, { type: XLSX })).toMatchObject(refusal(/adds up/, { row: 5 }))
    expect(await readTable(bytes, Rows, { type: XLSX, table: skip })).toHaveLength(3)
  })

  test.each(['SUM(C5:F5)', 'SUM(C$2:C5)', 'B4+C5', 'MAX(B$2:B4)+1', 'SUM(Other!B2:B4)'])(
    '=%s is the value of a record',
    async (text) => {
      expect(await readTable(sheet('D', formula(text)), Rows, { type: XLSX })).toHaveLength(4)
    },
  )
})

test.each([
  ['de-DE', 'name;amount;pos\nA;1.200;1.1\nB;350;1.2'],
  ['en-US', 'name,amount,sizes\nA,"1,200","8,10"\nB,350,9'],
])(
  'under %s, a column that the schema lacks does not make a number a thousand times smaller',
  async (locale, text) => {
    expect(
      await readTable(text, rowsOf({ name: string, amount: number }), { table: { locale } }),
    ).toMatchObject({
      status: 400,
      code: 'FST_CONNEG_AMBIGUOUS_VALUE',
      row: 2,
    })
  },
)
