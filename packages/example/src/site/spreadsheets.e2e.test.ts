import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate'
import { readSheet } from 'read-excel-file/node'
import { describe, expect, onTestFinished, test } from 'vitest'
import { get } from '../../../../test/support/app.js'
import { overflowOf } from '../../../../test/support/browser.js'
import { workbook } from '../../../../test/support/tables.js'
import { follow, notices, SCREENS, useBrowser } from '../../test/browser.js'
import { run } from '../../test/processes.js'

const open = useBrowser()
const visit = (path, options) => open(path, { javaScriptEnabled: false, ...options })

async function download(page, text) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.getByText(text).click()])
  return { name: file.suggestedFilename(), bytes: await readFile(await file.path()) }
}

async function upload(page, name, content) {
  // This is the type that a browser on Windows sends for a CSV file.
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
  expect(english.bytes.toString()).toMatch(
    /^\uFEFFNo\.,Title,Year,Director,Minutes,Genres,IMDb number,Version\r\n/,
  )

  await page.goto('/movies?lang=de')
  expect((await download(page, 'Als CSV exportieren')).bytes.toString()).toMatch(
    /^\uFEFFNr\.;Titel;Jahr;Regie;/,
  )
  const german = await download(page, 'Für Excel exportieren')
  const rows = await readSheet(german.bytes)
  expect(german.name).toBe('Filme.xlsx')
  expect(rows[0][1]).toBe('Titel')
  expect(rows.map((row) => row[6])).toContain('0055852')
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

test('an export in which a year is changed, saved by LibreOffice, changes that film alone', async () => {
  const { app, page } = await visit('/movies?lang=de')
  const before = (await get(app, '/movies/export')).json()
  const files = unzipSync((await download(page, 'Für Excel exportieren')).bytes)
  const sheet = 'xl/worksheets/sheet1.xml'
  files[sheet] = strToU8(strFromU8(files[sheet]).replace('<v>1927</v>', '<v>1926</v>'))

  const cwd = await mkdtemp(join(tmpdir(), 'films-'))
  onTestFinished(() => rm(cwd, { recursive: true }))
  await writeFile(join(cwd, 'Filme.xlsx'), zipSync(files))
  const profile = `-env:UserInstallation=${pathToFileURL(join(cwd, 'profile')).href}`
  await run('soffice', [profile, '--headless', '--convert-to', 'xlsx', '--outdir', 'saved', 'Filme.xlsx'], {
    cwd,
  })
  const saved = await readFile(join(cwd, 'saved/Filme.xlsx'))
  expect(strFromU8(unzipSync(saved)['docProps/app.xml'])).toContain('LibreOffice')

  await follow(page, 'Tabelle hochladen')
  await upload(page, 'Filme.xlsx', saved)
  expect(await notices(page)).toEqual(['1 Film wurde geändert.'])
  expect((await get(app, '/movies/export')).json()).toEqual([
    { ...before[0], year: 1926, updated: expect.any(String) },
    ...before.slice(1),
  ])
})

describe.each(SCREENS)('on %s', (_name, viewport) => {
  test('a changed export is applied, and a number that is taken is named by its cell', async () => {
    const { app, page } = await visit('/movies', { viewport })
    const text = (await download(page, 'Export as CSV')).bytes.toString()
    await follow(page, 'Upload a table')
    await upload(page, 'films.csv', `${text},Ran,1985,,,,0017136,`)
    expect(await report(page)).toEqual([['18', 'G', '0017136', 'Another film has this number.']])
    expect([await page.locator(':focus').getAttribute('role'), await overflowOf(page)]).toEqual(['alert', 0])

    await upload(page, 'films.csv', `${text.replace('1922', '1921')},Ran,1985,,,,,`)
    expect(await notices(page)).toEqual(['1 film was added. 1 film was changed.'])
    expect((await get(app, '/movies/2')).json().year).toBe(1921)
  })

  test('an old export does not undo a later change, unless its version is removed', async () => {
    const { app, page } = await visit('/movies', { viewport })
    const text = (await download(page, 'Export as CSV')).bytes.toString().replace('1922', '1921')
    const { updated, ...film } = (await get(app, '/movies/1')).json()
    await app.inject({ method: 'PUT', url: '/movies/1', body: { ...film, minutes: 90 } })
    await follow(page, 'Upload a table')
    await upload(page, 'films.csv', text)
    expect(await report(page)).toEqual([['2', 'H', updated, expect.stringContaining('after the export')]])
    expect([(await get(app, '/movies/1')).json().minutes, await overflowOf(page)]).toEqual([90, 0])

    await upload(page, 'films.csv', text.replace(updated, ''))
    expect(await notices(page)).toEqual(['2 films were changed.'])
    await follow(page, 'Upload a table')
    await upload(page, 'films.csv', text)
    expect(await notices(page)).toEqual(['The catalogue has all of this already.'])
  })

  test('genres are read from one cell, and a misspelt genre or column is pointed out', async () => {
    const { app, page } = await visit('/sheets/upload', { viewport })
    await upload(page, 'new.csv', 'Title,Year,Genres\nIkiru,1952,"drama, western"')
    expect(await report(page)).toEqual([
      ['2', 'C', 'drama, western', expect.stringContaining('animation, comedy, drama')],
    ])
    await upload(page, 'new.csv', 'Title,Year,<b>Directr</b>\nIkiru,1952,Akira Kurosawa')
    expect(await page.getByRole('alert').innerText()).toContain('The column “<b>Directr</b>” is not known.')

    await upload(page, 'new.csv', 'Title,Year,Genres\nIkiru,1952,"drama, comedy"')
    expect((await get(app, '/movies/17')).json().genres).toEqual(['drama', 'comedy'])
  })

  test('a file that is empty, too large or not a table gets a German message', async () => {
    const { page } = await visit('/sheets/upload?lang=de', { viewport })
    for (const [name, content, sentence] of [
      ['leer.csv', '', 'Die Datei enthält keine Filme.'],
      ['gross.csv', 'x'.repeat(1_100_000), 'Die Datei ist größer als 1 MB.'],
      ['falsch.xlsx', 'Titel,Jahr', 'Die Datei lässt sich nicht als Tabelle lesen.'],
    ]) {
      await upload(page, name, content)
      expect(await page.getByRole('alert').innerText()).toContain(sentence)
    }
  })
})
