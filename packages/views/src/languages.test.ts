import { expect, test } from 'vitest'
import { createApp, get } from '../../../test/support/app.js'

test.each([
  ['de-AT, en', 'de'],
  ['fr, en', 'fr-CA'],
  ['en, de-AT', 'en'],
  ['de-AT, en, de', 'de'],
  ['it, de-AT;q=0.5, en;q=0.5', 'de'],
  ['de-CH, de', 'de-CH'],
  ['DE', 'de'],
  ['de;q=0.5, fr', 'fr-CA'],
  ['de-AT, en;q=0.8, de;q=0.5', 'en'],
  ['*, de', 'de'],
  ['en;q=0, *', 'de-CH'],
  ['de;q=x, ;;, fr', 'fr-CA'],
  ['it', 'en'],
])('Accept-Language: %s gives %s', async (header, locale) => {
  const app = await createApp({ views: { locale: { supported: ['en', 'de-CH', 'de', 'fr-CA'] } } })
  app.get('/', (request) => request.locale)
  expect((await get(app, '/', undefined, { 'accept-language': header })).body).toBe(locale)
})
