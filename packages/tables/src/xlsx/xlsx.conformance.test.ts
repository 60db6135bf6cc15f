import { readdirSync, readFileSync } from 'node:fs'
import { defaultLimits, isPause, runSync } from '@fastify-conneg/model/internal/basics'
import { unzipSync, zipSync } from 'fflate'
import readExcelFile from 'read-excel-file/node'
import { expect, test } from 'vitest'
import { corpus } from '../../../../test/support/corpora.js'
import { readTable, XLSX } from '../../../../test/support/tables.js'
import { Workbook } from './reading/workbook.js'

const names = readdirSync(corpus('xlsx')).filter((name) => name.endsWith('.xlsx'))
const DAY_MS = 86_400_000

/**
 * Reads the worksheets with read-excel-file. It cannot decompress one of the archives, so each is compressed again
 * first.
 */
async function theirs(bytes) {
  const sheets = await readExcelFile(Buffer.from(zipSync(unzipSync(bytes))), { trim: false })
  return sheets.filter(({ data }) => data)
}

/** Converts our cell to the form that read-excel-file returns, if the two values agree. */
function comparable(text, kind, other) {
  if (text === undefined || text === '' || kind === 'error') return null
  if (kind === 'number') return Number(text)
  if (kind === 'boolean') return text === 'TRUE'
  if (kind !== 'date' || !(other instanceof Date)) return text
  // read-excel-file always counts from 30 December 1899, but Excel has one more day before March 1900. It also
  // truncates times, which we round.
  const early = text < '1900-03' && !text.startsWith('1900-02-29') ? DAY_MS : 0
  const day = text.includes('-') ? text.replace('1900-02-29', '1900-02-28') : `1899-12-30T${text}`
  const time = Date.parse(day.includes('T') ? `${day}Z` : day) - (text.includes('-') ? early : 0)
  return Math.abs(time - other.getTime()) <= 1 ? other : text
}

/** read-excel-file returns every stored digit of a fraction, but a spreadsheet shows only 15. */
function asShown(value) {
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(15)) : value
}

test('the corpus is complete', () => {
  expect(names).toHaveLength(23)
})

test.each(names)('%s agrees with read-excel-file, cell by cell', async (name) => {
  const bytes = readFileSync(corpus('xlsx', name))
  const sheets = await theirs(bytes)
  expect(sheets.length).toBeGreaterThan(0)
  for (const { sheet, data } of sheets) {
    const [ours, expected] = [{}, {}]
    const workbook = runSync(Workbook.open(bytes, { limits: defaultLimits }, 'sync'))
    const rows = [...runSync(workbook.sheet(sheet)).rows()].filter((row) => !isPause(row))
    for (const { number, cells, types } of rows) {
      cells.forEach((text, index) => {
        const value = comparable(text, types[index], data[number - 1]?.[index])
        if (value !== null) ours[`${sheet} ${number}:${index + 1}`] = value
      })
    }
    data.forEach((cells, row) => {
      if (cells.every((cell) => String(cell ?? '').trim() === '')) return
      cells.forEach(
        (value, index) =>
          value !== null && value !== '' && (expected[`${sheet} ${row + 1}:${index + 1}`] = asShown(value)),
      )
    })
    expect(ours).toEqual(expected)
  }
})

test.each(names)(
  '%s results in one record per row below its header, or in an error with a location',
  async (name) => {
    const bytes = readFileSync(corpus('xlsx', name))
    const body = await readTable(bytes, undefined, { type: XLSX, table: { sheet: 0 } })
    const [{ data }] = await theirs(bytes)
    const filled = data.filter((cells) => cells.some((cell) => String(cell ?? '').trim() !== ''))
    if (Array.isArray(body)) expect(body).toHaveLength(Math.max(filled.length - 1, 0))
    else expect(body).toMatchObject({ status: 400, row: expect.any(Number), column: expect.any(Number) })
  },
)
