import { readFile } from 'node:fs/promises'
import { readSheet } from 'read-excel-file/node'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { get, listen } from '../../../../test/support/app.js'
import { launchBrowser, openPage } from '../../../../test/support/browser.js'
import { workbook } from '../../../../test/support/tables.js'
import { example } from '../../test/app.js'

let browser
beforeAll(async () => void (browser = await launchBrowser()))
afterAll(() => browser.close())

async function visit(path) {
  const app = await example()
  const page = await openPage(browser, { baseURL: await listen(app), javaScriptEnabled: false })
  await page.goto(path)
  return { app, page }
}

async function download(page, text) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.getByText(text).click()])
  return { name: file.suggestedFilename(), bytes: await readFile(await file.path()) }
}

async function upload(page, name, content) {
  // As a browser on Windows labels a CSV file.
  const file = { name, mimeType: 'application/vnd.ms-excel', buffer: Buffer.from(content) }
  await page.locator('input[type=file]').setInputFiles(file)
  await Promise.all([page.waitForEvent('load'), page.locator('button.primary').click()])
}

const report = (page) =>
  page
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)))

test("the exports follow the page's language", async () => {
  const { page } = await visit('/movies')
  const english = await download(page, 'Export as CSV')
  expect(english.name).toBe('films.csv')
  expect(english.bytes.toString()).toMatch(/^\uFEFFTitle,Year,Director,Minutes,Genres,IMDb number\r\n/)

  await page.goto('/movies?lang=de')
  expect((await download(page, 'Als CSV exportieren')).bytes.toString()).toMatch(/^\uFEFFTitel;Jahr;Regie;/)
  const german = await download(page, 'Für Excel exportieren')
  const rows = await readSheet(german.bytes)
  expect(german.name).toBe('Filme.xlsx')
  expect(rows[0][0]).toBe('Titel')
  expect(rows.map((row) => row[5])).toContain('0055852')
})

test('an upload shows each bad cell by row and column, and a corrected one is added', async () => {
  const { app, page } = await visit('/sheets/upload?lang=de')
  await upload(
    page,
    'neu.csv',
    'Neue Filme\n\nTitel;Jahr;Minuten\nIkiru;<b>bald</b>;0\nRan;1985;162\nYojimbo;;110\n',
  )

  expect(await report(page)).toEqual([
    ['4', 'B', '<b>bald</b>', 'Geben Sie ein Jahr von 1888 bis 2100 ein.'],
    ['4', 'C', '0', 'Geben Sie eine ganze Zahl von 1 bis 1000 ein.'],
    ['6', 'B', '', 'Geben Sie ein Jahr von 1888 bis 2100 ein.'],
  ])
  expect((await get(app, '/movies')).json().total).toBe(16)

  await upload(
    page,
    'neu.xlsx',
    workbook({
      a: [
        ['Titel', 'Jahr'],
        ['Ikiru', 1952],
        ['Ran', 1985],
      ],
    }),
  )
  expect(await page.getByRole('status').textContent()).toBe('2 Filme wurden hinzugefügt.')
})

test('cells that cannot be read are shown too, and a file that is no table gets its cause', async () => {
  const { page } = await visit('/sheets/upload')
  await upload(page, 'new.csv', 'Title,Year,Genres\nIkiru,1,"drama, comedy"')
  expect((await report(page)).map((cells) => cells.slice(0, 3))).toEqual([
    ['2', 'B', '1'],
    ['2', 'C', 'drama, comedy'],
  ])

  await upload(page, 'new.xlsx', 'Title,Year')
  expect(await page.getByRole('alert').textContent()).toContain('no ZIP archive')
})
