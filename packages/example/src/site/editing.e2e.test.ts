import { once } from 'node:events'
import { describe, expect, test, vi } from 'vitest'
import { get } from '../../../../test/support/app.js'
import { overflowOf } from '../../../../test/support/browser.js'
import { follow, heading, notices, save, SCREENS, useBrowser } from '../../test/browser.js'

const visit = useBrowser()

const film = async (app, id) => (await get(app, `/movies/${id}`)).json()
const change = async (app, id, changes) =>
  app.inject({ method: 'PUT', url: `/movies/${id}`, body: { ...(await film(app, id)), ...changes } })
const focused = (page, name) => page.locator(':focus').getAttribute(name)

describe.each(SCREENS)('on %s', (_name, viewport) => {
  test('a form that Back has filled in again is still refused as stale', async () => {
    const { app, page } = await visit('/movies/2', { viewport })
    // Once there is a session, pages are not stored, and Back reloads them.
    await follow(page, 'Edit')
    await save(page, {})
    await page.goto('/movies/1/edit')
    await page.getByLabel('Minutes').fill('148')
    await follow(page, 'Cancel')

    const other = await page.context().newPage()
    await other.goto('/movies/1/edit')
    await save(other, { Minutes: '90' })
    await page.goBack()
    await vi.waitFor(async () => expect(await page.getByLabel('Minutes').inputValue()).toBe('148'), 30_000)
    await save(page, {})

    expect(await page.getByRole('alert').innerText()).toContain('someone changed this film')
    expect((await film(app, 1)).minutes).toBe(90)
  })

  test("the German conflict page fits, has the focus, and keeps the other person's changes", async () => {
    const { app, page } = await visit('/movies/1/edit?lang=de', { viewport })
    const theirs = { director: 'Friedrich Christian Anton Lang', genres: ['animation', 'sci-fi'] }
    await change(app, 1, { ...theirs, imdb: undefined, minutes: 90 })
    await save(page, { Minuten: '148', Jahr: '1926' }, 'Speichern')
    expect([await focused(page, 'role'), await overflowOf(page)]).toEqual(['alert', 0])
    expect(await page.getByRole('alert').innerText()).toMatch(/Minuten\s+90\s+148/)

    await follow(page, 'EN')
    expect(await page.getByRole('alert').innerText()).toMatch(/someone changed[^]*Minutes\s+90\s+148/)
    await save(page, {})
    const { id, updated, ...saved } = await film(app, 1)
    expect(saved).toEqual({ ...theirs, title: 'Metropolis', year: 1926, minutes: 148 })
  })

  test.each([
    ['/movies/new', 'added', 17],
    ['/movies/1/edit', 'saved', 16],
  ])('two clicks on Save at %s over a slow connection make one change', async (path, done, total) => {
    let answered = 0
    // The first response never arrives. The second click cancels that request.
    const beforeAnswer = ({ raw }) => ++answered === 1 && once(raw, 'close')
    const { app, changes, page } = await visit(path, { viewport, beforeAnswer })
    await page.getByLabel('Title').fill('Ran')
    await page.getByLabel('Year').fill('1985')
    const button = page.getByText('Save')
    await button.scrollIntoViewIfNeeded()
    const { x, y } = await button.boundingBox()
    await page.mouse.click(x + 9, y + 9)
    await vi.waitUntil(() => answered === 1, 30_000)
    await Promise.all([page.waitForEvent('load'), page.mouse.click(x + 9, y + 9)])

    expect([changes.length, await notices(page)]).toEqual([2, [`“Ran” was ${done}.`]])
    expect((await get(app, '/movies')).json().total).toBe(total)
  })

  test.each(['/movies/new', '/movies/2/edit'])(
    '%s keeps its values and errors in the other language',
    async (path) => {
      const { changes, page } = await visit(path, { viewport, javaScriptEnabled: false })
      await page.getByLabel('Comedy').check()
      await save(page, { Title: 'Play & time', Year: 'soon', Minutes: '0' })
      expect(await focused(page, 'name')).toBe('year')
      await page.getByLabel('Director').fill('Jacques Tati')
      await follow(page, 'DE')

      const values = ['Titel', 'Jahr', 'Regie'].map((label) => page.getByLabel(label).inputValue())
      expect(await Promise.all(values)).toEqual(['Play & time', 'soon', 'Jacques Tati'])
      expect(await page.getByLabel('Komödie').isChecked()).toBe(true)
      expect(await page.locator('.error').allTextContents()).toEqual([
        'Geben Sie ein Jahr von 1888 bis 2100 ein.',
        'Geben Sie eine ganze Zahl von 1 bis 1000 ein.',
      ])
      expect(changes).toEqual([])

      await page.getByLabel('Jahr').fill('1967')
      await page.getByLabel('Minuten').fill('124')
      await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')])
      expect([await heading(page), changes.length]).toEqual(['Play & time', 1])
    },
  )
})
