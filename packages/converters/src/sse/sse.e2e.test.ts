import { event } from 'fastify-conneg'
import { expect, onTestFinished, test } from 'vitest'
import { createApp, listen, object } from '../../../../test/support/app.js'
import { launchBrowser, openPage } from '../../../../test/support/browser.js'

test("Chromium's EventSource gets filtered events, and resumes after the last one", async () => {
  const titles = ['a\n\nevent: forged\ndata: 1', 'é\r\u2028', ' c', 'd']
  const Film = object({ title: { type: 'string' } })
  const app = await createApp()
  app.get('/', { produces: 'html' }, () => '<title>Films</title>')
  app.get(
    '/films',
    { produces: ['json', 'sse'], schema: { response: { 200: Film } } },
    async function* ({ headers }) {
      const from = Number(headers['last-event-id'] ?? 0)
      for (const [index, title] of titles.slice(from, from + 2).entries())
        yield event({ title, secret: 1 }, { id: from + index + 1, name: 'added', retry: 10 })
    },
  )
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await openPage(browser)
  await page.goto(await listen(app))
  const received = await page.evaluate(
    () =>
      new Promise((resolve) => {
        const [source, events] = [new EventSource('/films'), []]
        for (const name of ['added', 'forged', 'message'])
          source.addEventListener(name, ({ lastEventId, data }) => {
            if (events.push([name, lastEventId, JSON.parse(data)]) < 4) return
            source.close()
            resolve(events)
          })
      }),
  )
  expect(received).toEqual(titles.map((title, index) => ['added', String(index + 1), { title }]))
})
