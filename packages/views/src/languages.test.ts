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
])('Accept-Language: %s selects %s', async (header, locale) => {
  const app = await createApp({ views: { locale: { supported: ['en', 'de-CH', 'de', 'fr-CA'] } } })
  app.get('/', (request) => request.locale)
  expect((await get(app, '/', undefined, { 'accept-language': header })).body).toBe(locale)
})

async function localeOf(supported, headers, url = '/') {
  const app = await createApp({ views: { locale: { supported } } })
  app.get('/', (request) => request.locale)
  return (await get(app, url, undefined, headers)).body
}

test.each([
  ['zh-TW,zh;q=0.9', 'en zh-Hans zh-Hant', 'zh-Hant'],
  ['zh-CN,zh;q=0.9', 'en zh-Hant zh-Hans', 'zh-Hans'],
  ['zh', 'en zh-Hant zh-Hans', 'zh-Hans'],
  ['zh', 'en zh-Hant', 'zh-Hant'],
  ['zh-HK,zh;q=0.9', 'en zh-CN zh-TW', 'zh-TW'],
  ['zh-Hant-HK', 'en zh-TW zh-HK', 'zh-HK'],
  ['zh-Hans-TW', 'en zh-TW zh-CN', 'zh-CN'],
  ['zh-TW', 'en zh zh-Hant', 'zh-Hant'],
  ['zh-TW,zh-HK;q=0.9', 'en zh zh-HK', 'zh-HK'],
  ['zh-TW', 'en zh', 'zh'],
  ['zh-TW,en;q=0.5', 'zh-Hans en', 'en'],
  ['sr-ME', 'en sr sr-Latn', 'sr-Latn'],
  ['sr-RS', 'en sr-Latn sr-Cyrl', 'sr-Cyrl'],
  ['de-AT,en;q=0.5', 'en de-CH', 'de-CH'],
  ['de-CH-1996', 'en de-DE de-CH', 'de-CH'],
  ['pt-PT,en;q=0.8,pt;q=0.5', 'pt-BR en', 'en'],
  ['en-GB;q=0,*', 'en-US de', 'en-US'],
  ['iw', 'en he', 'he'],
  ['und', 'de en', 'de'],
  ['de-!,en;q=0.5', 'en de', 'de'],
])('Accept-Language: %s among %s selects %s', async (header, supported, locale) => {
  expect(await localeOf(supported.split(' '), { 'accept-language': header })).toBe(locale)
})

test('the query and the cookie are matched by script too', async () => {
  const supported = ['en', 'zh-Hans', 'zh-Hant']
  expect(await localeOf(supported, {}, '/?lang=zh_TW')).toBe('zh-Hant')
  expect(await localeOf(supported, { cookie: 'lang=zh-HK' })).toBe('zh-Hant')
  expect(await localeOf(supported, { 'accept-language': 'zh' }, '/?lang=*')).toBe('zh-Hans')
})
