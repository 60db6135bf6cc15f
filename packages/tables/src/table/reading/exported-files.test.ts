import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import {
  date,
  dateTime,
  integer,
  number,
  readTable,
  rowsOf,
  string,
} from '../../../../../test/support/tables.js'

// Made-up files in the manner of banks, payment services and advertising platforms.

const titled = (schema, title) => ({ ...schema, title })
const bookings = (day, text, amount) =>
  rowsOf(
    { day: titled(date, day), text: titled(string, text), amount: titled(number, amount) },
    'day',
    'text',
  )
const lines = (...rows) => `${rows.join('\r\n')}\r\n`
const western = (text) => iconv.encode(text, 'windows-1252')

/** `cause` is the refusal without options, where there is one. */
const files = [
  {
    name: 'a German bank, with a preamble and a closing balance',
    file: western(
      lines(
        '"Konto:";"DE00 1234 5678";',
        '"Kontostand vom 04.03.2025:";"2.315,10 EUR";',
        '',
        '"Buchungstag";"Verwendungszweck";"Betrag (EUR)";"Gläubiger-ID";',
        '"03.03.25";"Miete März";"-1.200";"";',
        '"04.03.25";"Total";"-64,90";"DE98ZZZ";',
        '"Kontostand";"";"2.315,10";"";',
      ),
    ),
    schema: bookings('Buchungstag', 'Verwendungszweck', 'Betrag'),
    options: { firstYear: 1950, table: { summaryRows: 'skip' } },
    cause: /row 5.*year of two digits/,
    rows: [
      { day: '2025-03-03', text: 'Miete März', amount: -1200 },
      { day: '2025-03-04', text: 'Total', amount: -64.9 },
    ],
  },
  {
    name: 'a Swiss bank, with a disclaimer',
    file: `\uFEFF${lines(
      'Datum von:;="01.03.2025"',
      'Währung:;="CHF"',
      '',
      'Datum;Avisierungstext;Betrag in CHF;Saldo',
      '',
      '03.03.2025;"Lohn";5\'400.00;6\'100.25',
      '04.03.2025;"Bäckerei";-12.-;',
      '',
      'Disclaimer:',
      'Dieser Auszug ist keine Bescheinigung der Bank.',
    )}`,
    schema: bookings('Datum', 'Avisierungstext', 'Betrag in CHF'),
    options: { table: { summaryRows: 'skip' } },
    cause: /"Disclaimer:" in row 9.*footer/,
    rows: [
      { day: '2025-03-03', text: 'Lohn', amount: 5400 },
      { day: '2025-03-04', text: 'Bäckerei', amount: -12 },
    ],
  },
  {
    name: 'a French bank',
    file: western(
      lines(
        'Solde au 05/03/2025;1\u00a0804,12 €',
        '',
        "Date de l'opération;Libellé;Montant",
        '03/03/2025;Prélèvement eau;-1\u00a0034,50 €',
        '04/03/2025;Virement reçu;+250,00 €',
      ),
    ),
    schema: bookings("Date de l'operation", 'Libelle', 'Montant'),
    options: { table: { locale: 'fr-FR' } },
    cause: /row 5.*day or the month first/,
    rows: [
      { day: '2025-03-03', text: 'Prélèvement eau', amount: -1034.5 },
      { day: '2025-03-04', text: 'Virement reçu', amount: 250 },
    ],
  },
  {
    name: 'a British bank',
    file: western(
      lines(
        '"Account Name:","Current ****1234"',
        '"Account Balance:","£1,020.40"',
        '',
        '"Date","Description","Paid out","Balance"',
        '"03 Mar 2025","Council tax","£1,140.00","£900.40"',
        '"04 Mar 2025","Refund","","£1,020.40"',
      ),
    ),
    schema: bookings('Date', 'Description', 'Paid out'),
    rows: [
      { day: '2025-03-03', text: 'Council tax', amount: 1140 },
      { day: '2025-03-04', text: 'Refund' },
    ],
  },
  {
    name: 'an American bank, with a summary on top and a comma after each row',
    file: lines(
      'Description,,Summary Amt.',
      'Beginning balance as of 03/01/2025,,"2,000.00"',
      'Total debits,,"-1,254.10"',
      '',
      'Posting Date,Description,Amount,Check #',
      '03/04/2025,"RENT, MARCH","($1,250.00)",1041,',
      '03/05/2025,COFFEE,($4.10),,',
    ),
    schema: bookings('Posting Date', 'Description', 'Amount'),
    options: { table: { locale: 'en-US' } },
    cause: /row 6.*day or the month first/,
    rows: [
      { day: '2025-03-04', text: 'RENT, MARCH', amount: -1250 },
      { day: '2025-03-05', text: 'COFFEE', amount: -4.1 },
    ],
  },
  {
    name: 'a payment service',
    file: lines(
      'id,Created (UTC),Gross,Fee,Currency,Card Last4',
      'p_1,2025-03-04 09:30,"1.250,00","-18,00",eur,="0042"',
      'p_2,2025-03-04 17:05,"40,00","-0,85",eur,="1881"',
      ',,"1.290,00","-18,85",eur,',
    ),
    schema: rowsOf({ id: string, created: dateTime, gross: number, cardLast4: string }),
    options: { timeZone: 'UTC', table: { summaryRows: 'skip' } },
    cause: /row 2.*no time zone/,
    rows: [
      { id: 'p_1', created: '2025-03-04T09:30:00Z', gross: 1250, cardLast4: '0042' },
      { id: 'p_2', created: '2025-03-04T17:05:00Z', gross: 40, cardLast4: '1881' },
    ],
  },
  {
    name: 'an advertising report in UTF-16, with several totals',
    file: Buffer.from(
      `\uFEFF${lines(
        'Campaign report',
        '"March 1, 2025 - March 31, 2025"',
        'Campaign\tCurrency code\tClicks\tCTR\tCost',
        'Brand\tUSD\t"1,204"\t4.10%\t310.25',
        'Total Fitness\tUSD\t0\t --\t0.00',
        'Generic\tUSD\t96\t1.20%\t88.10',
        'Total: Campaigns\tUSD\t"1,300"\t3.48%\t398.35',
        'Total: Account\tUSD\t"1,450"\t3.10%\t420.00',
        'Total: Display\tUSD\t0\t --\t0.00',
      )}`,
      'utf16le',
    ),
    schema: rowsOf({ campaign: string, clicks: integer, cost: number }),
    options: { table: { summaryRows: 'skip' } },
    cause: /"Total: Campaigns" in row 7/,
    rows: [
      { campaign: 'Brand', clicks: 1204, cost: 310.25 },
      { campaign: 'Total Fitness', clicks: 0, cost: 0 },
      { campaign: 'Generic', clicks: 96, cost: 88.1 },
    ],
  },
  {
    name: 'a co-operative bank, with both balances below the bookings',
    file: western(
      lines(
        'Buchungstag;Empfänger;Vorgang;Währung;Umsatz;Art',
        '03.03.2025;Total Tankstelle;Kartenzahlung;EUR;-50,00;S',
        '04.03.2025;Möbel Weiß;Gutschrift;EUR;20,00;H',
        '',
        '01.03.2025;;Anfangssaldo;EUR;100,00;H',
        '31.03.2025;;Endsaldo;EUR;70,00;H',
      ),
    ),
    schema: bookings('Buchungstag', 'Empfänger', 'Umsatz'),
    options: { table: { summaryRows: 'skip' } },
    cause: /"Anfangssaldo" in row 5/,
    rows: [
      { day: '2025-03-03', text: 'Total Tankstelle', amount: -50 },
      { day: '2025-03-04', text: 'Möbel Weiß', amount: 20 },
    ],
  },
  {
    name: "a shop's orders, whose later lines leave the order's cells empty",
    file: lines(
      'Name,Email,Total,Lineitem name,Lineitem price',
      '#1001,a@example.com,20.00,Soap,20.00',
      '#1002,b@example.com,35.00,Total Care Cream,10.00',
      '#1002,,,Shipping protection,30.00',
    ),
    schema: rowsOf({ name: string, total: number, lineitemPrice: number }),
    rows: [
      { name: '#1001', total: 20, lineitemPrice: 20 },
      { name: '#1002', total: 35, lineitemPrice: 10 },
      { name: '#1002', lineitemPrice: 30 },
    ],
  },
  {
    name: 'a statistics office, with a total, a rule and notes',
    file: lines(
      'Bevölkerung nach Gebieten',
      '',
      'Gebiet;Anzahl',
      'Nord;1310',
      'Süd;620',
      'Insgesamt;1930',
      '__________',
      'Abweichungen in den Summen ergeben sich durch Runden.',
      'Stand: 01.03.2025',
    ),
    schema: rowsOf({ gebiet: string, anzahl: integer }),
    options: { table: { summaryRows: 'skip' } },
    cause: /"Insgesamt" in row 6/,
    rows: [
      { gebiet: 'Nord', anzahl: 1310 },
      { gebiet: 'Süd', anzahl: 620 },
    ],
  },
  {
    name: 'an advertising report with its total on top',
    file: lines(
      'Reporting starts,Campaign name,Reach,Impressions,Amount spent (GBP)',
      '2025-03-01,,1500,2600,61.5',
      '2025-03-01,Spring,1000,1800,40',
      '2025-03-01,Retargeting,700,800,21.5',
    ),
    schema: rowsOf({ campaignName: string, impressions: integer, amountSpent: number }),
    options: { table: { summaryRows: 'skip' } },
    cause: /row 2.*adds up/,
    rows: [
      { campaignName: 'Spring', impressions: 1800, amountSpent: 40 },
      { campaignName: 'Retargeting', impressions: 800, amountSpent: 21.5 },
    ],
  },
]

describe.each(files)('$name', ({ file, schema, options, cause, rows }) => {
  test('is read rightly', async () => {
    expect(await readTable(file, schema, options)).toEqual(rows)
  })

  test('without options, is read rightly or refused with the cause', async () => {
    const body = await readTable(file, schema)
    expect(body).toEqual(
      cause ? expect.objectContaining({ status: 400, detail: expect.stringMatching(cause) }) : rows,
    )
  })
})
