import { describe, expect, test, vi } from 'vitest'
import { bareApp, get, listen } from '../../../../test/support/app.js'
import { overflowOf, PHONE } from '../../../../test/support/browser.js'
import { follow, heading, notices, remove, save, useBrowser } from '../../test/browser.js'

const visit = useBrowser()

describe('with plain forms and no script', () => {
  const plain = { javaScriptEnabled: false }

  test('a film is created, and the flash message shows once', async () => {
    const { app, origin, page } = await visit('/', plain)
    await follow(page, 'Add a film')
    await page.getByLabel('Drama').check()
    await save(page, { Title: 'Rashōmon', Year: '1950', 'IMDb number': '0042876' })

    expect([page.url(), await heading(page)]).toEqual([`${origin}/movies/17`, 'Rashōmon'])
    expect(await notices(page)).toEqual(['“Rashōmon” was added.'])
    expect((await get(app, '/movies/17')).json()).toMatchObject({
      year: 1950,
      genres: ['drama'],
      imdb: '0042876',
    })
    await page.reload()
    expect(await notices(page)).toEqual([])
  })

  test('a film is edited by PUT', async () => {
    const { app, changes, page } = await visit('/movies/1', plain)
    await follow(page, 'Edit')
    await page.getByLabel('Drama').uncheck()
    await save(page, { Minutes: '148', 'IMDb number': '' })

    expect(changes).toEqual(['PUT /movies/1'])
    expect(await notices(page)).toEqual(['“Metropolis” was saved.'])
    expect((await get(app, '/movies/1?exclude=id,updated')).json()).toEqual({
      title: 'Metropolis',
      year: 1927,
      director: 'Fritz Lang',
      minutes: 148,
      genres: ['sci-fi'],
    })
  })

  test('a stale save is refused and shows both versions, and a second save succeeds', async () => {
    const { app, page } = await visit('/movies/1/edit', plain)
    const theirs = { title: '<i>Metropolis</i>', year: 1927, minutes: 153, genres: ['sci-fi', 'drama'] }
    await app.inject({
      method: 'PUT',
      url: '/movies/1',
      body: { ...theirs, director: 'Fritz Lang', imdb: '0017136' },
    })
    // A validation error in between must not make the stale form look current.
    await save(page, { Minutes: 'long' })
    const [response] = await Promise.all([page.waitForResponse('/movies/1'), save(page, { Minutes: '148' })])

    expect(response.status()).toBe(409)
    expect(await page.getByRole('alert').innerText()).toContain('someone changed this film')
    expect(await page.locator('tr :is(th, td)').allTextContents()).toEqual([
      ...['', 'Saved meanwhile', 'In the form'],
      ...['Title', theirs.title, theirs.title],
      ...['Minutes', '153', '148'],
    ])
    expect(await page.getByLabel('Minutes').inputValue()).toBe('148')
    expect((await get(app, '/movies/1')).json()).toMatchObject(theirs)

    await save(page, {})
    expect((await get(app, '/movies/1')).json()).toMatchObject({ title: theirs.title, minutes: 148 })
  })

  test('an edit of a film that was deleted meanwhile can be saved as a new one', async () => {
    const { app, page } = await visit('/movies/1/edit', plain)
    await app.inject({ method: 'DELETE', url: '/movies/1' })
    await save(page, { Minutes: '148' })
    expect(await page.getByRole('alert').innerText()).toContain('someone deleted this film')

    await save(page, {})
    expect((await get(app, '/movies/17')).json()).toMatchObject({ title: 'Metropolis', minutes: 148 })
  })

  test('the list is complete', async () => {
    const { page } = await visit('/movies', plain)
    expect([await page.locator('.films li').count(), await page.getByText('Just added').isVisible()]).toEqual(
      [12, false],
    )
  })

  test('a film is deleted', async () => {
    const { changes, page } = await visit('/movies/1', plain)
    await remove(page)

    expect(changes).toEqual(['DELETE /movies/1'])
    expect([await heading(page), await notices(page)]).toEqual(['15 films', ['“Metropolis” was deleted.']])
  })

  test.each(['/movies/new', '/movies/2/edit'])(
    '%s keeps what was typed, with a message beside each invalid field',
    async (path) => {
      const { page } = await visit(path, plain)
      const message = (name) => page.locator(`input[name=${name}] + .error`).textContent()
      await page.getByLabel('Comedy').check()
      await save(page, { Title: '', Year: 'soon', Director: 'Jacques Tati' })

      expect(await page.locator('.error').count()).toBe(2)
      expect(await message('title')).toBe('Enter a title of up to 120 characters.')
      expect(await message('year')).toBe('Enter a year from 1888 to 2100.')
      expect(await page.getByLabel('Year').inputValue()).toBe('soon')
      expect(await page.getByLabel('Director').inputValue()).toBe('Jacques Tati')
      expect(await page.getByLabel('Comedy').isChecked()).toBe(true)

      await save(page, { Title: 'Playtime', Year: '1967', 'IMDb number': '0017136' })
      expect(await message('imdb')).toBe('Another film has this number.')

      await save(page, { 'IMDb number': '0062136' })
      expect(await notices(page)).toEqual([`“Playtime” was ${path.endsWith('new') ? 'added' : 'saved'}.`])
    },
  )
})

describe('the list', () => {
  const add = (app, title) =>
    app.inject({ method: 'POST', url: '/movies', body: { title, year: 1950, director: title } })
  const shows = (page, titles) =>
    vi.waitFor(async () => expect(await page.locator('.added li h2').allInnerTexts()).toEqual(titles), 30_000)

  test('gains new films live, with their texts as text', async () => {
    const markup = '<img src=x onerror=alert(1)>'
    const { app, page } = await visit('/movies?lang=de')
    await add(app, 'Rashomon')
    await shows(page, ['Rashomon'])
    await add(app, markup)
    await shows(page, [markup, 'Rashomon'])

    expect([await heading(page), await page.locator('main img').count(), page.problems]).toEqual([
      '18 Filme',
      0,
      [],
    ])
    await Promise.all([page.waitForURL('/movies/17'), page.getByRole('link', { name: 'Rashomon' }).click()])
  })

  test('misses none and repeats none when its connection breaks', async () => {
    const { app, page } = await visit('/movies')
    await add(app, 'Ran')
    await shows(page, ['Ran'])
    app.server.closeAllConnections()
    await add(app, 'Ikiru')
    await shows(page, ['Ikiru', 'Ran'])
  })
})

test("the language starts as the browser's, and a choice lasts", async () => {
  const { page } = await visit('/movies', { locale: 'de-AT' })
  expect(await heading(page)).toBe('16 Filme')

  await follow(page, 'EN')
  await page.goto('/movies')
  expect(await heading(page)).toBe('16 films')
  await follow(page, 'Add a film')
  expect(await heading(page)).toBe('Add a film')
})

test.each(['/nowhere', '/movies/99', '/movies/99/edit', '/movies?page=9'])(
  '%s shows the 404 page',
  async (path) => {
    const { page, response } = await visit(path)

    expect([response.status(), await heading(page)]).toEqual([404, 'Not in the catalogue'])
  },
)

test('a page on another origin reads and writes through CORS', async () => {
  const { origin, page } = await visit('/movies')
  const elsewhere = bareApp().get('/', (_request, reply) => reply.type('text/html').send('<p>Elsewhere</p>'))
  await page.goto(await listen(elsewhere))

  const answers = await page.evaluate(async (url) => {
    const headers = { 'content-type': 'application/xml', accept: 'application/xml' }
    const body = '<movie><title>M</title><year>1931</year></movie>'
    const written = await fetch(url, { method: 'PUT', headers, body })
    return [await written.text(), await (await fetch(url)).json()]
  }, `${origin}/movies/1`)

  expect(answers).toMatchObject([expect.stringContaining('<title>M</title>'), { title: 'M', year: 1931 }])
})

test('a title that is markup stays text on every page and in the explorer', async () => {
  const title = '"></title><script>alert(1)</script>'
  const { page } = await visit('/movies/new')
  async function expectAsText(found) {
    expect(found).toContain(title)
    expect(await page.locator('script').allTextContents()).not.toContain('alert(1)')
  }

  await page.getByLabel('Drama').check()
  await save(page, { Title: title })
  await expectAsText(await page.getByLabel('Title').inputValue())
  await save(page, { Year: '2000' })
  for (const text of [await heading(page), await page.title(), ...(await notices(page))])
    await expectAsText(text)
  await follow(page, 'Edit')
  await expectAsText(await page.getByLabel('Title').inputValue())
  for (const path of ['/movies?page=2', '/genres/drama', '/movies/export', '/feed']) {
    const response = await page.goto(path)
    expect(response.headers()['content-type']).toContain('text/html')
    await expectAsText(await page.locator('body').innerText())
  }
  await page.goto('/movies/17')
  await remove(page)
  await expectAsText((await notices(page))[0])
  expect(page.problems).toEqual([])
})

test('every page fits a phone, in the language with the longer words', async () => {
  const { page } = await visit('/movies?lang=de', { viewport: PHONE })
  for (const path of [
    '/movies',
    '/movies/12',
    '/movies/new',
    '/nowhere',
    '/genres/drama',
    '/sheets/upload',
    '/_explorer',
  ]) {
    await page.goto(path)
    expect(await overflowOf(page), path).toBe(0)
  }
})
