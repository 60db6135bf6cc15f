import { parse } from 'csv-parse/sync'
import { describe, expect, test, vi } from 'vitest'
import { get } from '../../../../test/support/app.js'
import { overflowOf } from '../../../../test/support/browser.js'
import { follow, heading, SCREENS, useBrowser } from '../../test/browser.js'

const visit = useBrowser()

const titles = (page) => page.locator('.films h2').allTextContents()

describe.each(SCREENS)('on %s', (_name, viewport) => {
  test('a genre and a search narrow the list', async () => {
    const { page } = await visit('/movies/4', { viewport, javaScriptEnabled: false })
    await follow(page, 'Drama')
    expect([await heading(page), await overflowOf(page)]).toEqual(['9 films', 0])
    await page.getByRole('searchbox').fill('CLEO varda')
    await follow(page, 'Search')
    expect(await titles(page)).toEqual(['Cléo from 5 to 7'])
    await follow(page, 'Horror')
    expect(await page.locator('.empty').textContent()).toBe('No films were found.')
    await follow(page, 'All')
    expect(await heading(page)).toBe('1 film')
  })

  test('links to the other language and the other formats stay on the same page', async () => {
    const { app, page } = await visit('/movies?page=2', { viewport })
    const asCsv = async () => {
      const href = await page.getByRole('link', { name: 'CSV', exact: true }).getAttribute('href')
      return parse((await get(app, href)).body, { columns: true }).map(({ title }) => title)
    }
    await follow(page, 'DE')
    expect(await page.locator('.pager span').textContent()).toBe('Seite 2 von 2')
    expect(await asCsv()).toEqual(['Alien', 'The Piano', 'In the Mood for Love', 'Spirited Away'])
    await follow(page, 'Alien')
    expect(await asCsv()).toEqual(['Alien'])
    await follow(page, 'Explorer')
    expect(await heading(page)).toBe('GET /movies/13')
  })

  test('a bad address gets a German message', async () => {
    const { page } = await visit('/movies?lang=de', { viewport })
    for (const [path, sentence] of [
      ['/movies?page=0', 'Die Angabe „page“ in der Adresse muss mindestens 1 sein.'],
      ['/movies/abc', 'Die Angabe „id“ in der Adresse muss eine ganze Zahl sein.'],
      ['/movies?genre=western', 'muss einer dieser Werte sein: animation, comedy, drama'],
      ['/movies?fields=plot', 'Die Anfrage wurde nicht verstanden.'],
      ['/movies?page=9', 'Unter dieser Adresse gibt es keine Seite.'],
    ]) {
      await page.goto(path)
      expect(await page.locator('main').innerText()).toContain(sentence)
      expect(await overflowOf(page)).toBe(0)
    }
  })

  test('the live list follows deletions and edits, and keeps its filter', async () => {
    const { app, page } = await visit('/movies?genre=horror', { viewport })
    const shows = (count, list) =>
      vi.waitFor(async () => expect([await heading(page), await titles(page)]).toEqual([count, list]), 30_000)
    await app.inject({ method: 'DELETE', url: '/movies/2' })
    await shows('1 film', ['Alien'])
    await app.inject({ method: 'POST', url: '/movies', body: { title: 'Ran', year: 1985 } })
    await app.inject({
      method: 'PUT',
      url: '/movies/1',
      body: { title: 'M', year: 1931, genres: ['horror'] },
    })
    await shows('2 films', ['M', 'Alien'])
    expect(page.problems).toEqual([])
  })
})

test('the explorer adds a film from its sample', async () => {
  const { app, page } = await visit('/movies')
  await follow(page, 'API explorer')
  await page.getByRole('link', { name: 'Add a film' }).click()
  await page.getByLabel('Body format').selectOption('FORM')
  await page.getByRole('button', { name: 'Send' }).click()
  await page.getByText('201 Created').waitFor()
  expect(await page.content()).not.toContain('licenceFee')
  expect((await get(app, '/movies/17')).json()).toMatchObject({ title: 'Rashomon', imdb: '0042876' })
})
