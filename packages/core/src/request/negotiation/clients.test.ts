import { describe, expect, test } from 'vitest'
import { createApp, get, mediaTypeOf } from '../../../../../test/support/app.js'

const JSON_TYPE = 'application/json'
const XML = 'application/xml'
const HTML = 'text/html'

// A client, its default Accept header, and what it gets from routes that produce [json, xml], [json, xml, html] and [xml, json].
// prettier-ignore
const clients = [
  ["Chrome, navigating", "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8,application/signed-exchange;v=b3;q=0.7", JSON_TYPE, HTML, XML],
  ["Firefox and Safari, navigating", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", JSON_TYPE, HTML, XML],
  ["curl, fetch, Python requests, Postman", "*/*", JSON_TYPE, JSON_TYPE, XML],
  ["Node http, .NET and Java HttpClient", undefined, JSON_TYPE, JSON_TYPE, XML],
  ["Old Java HttpURLConnection", "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", JSON_TYPE, HTML, XML],
  ["Spring RestTemplate", "application/json, application/*+json", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["Spring RestTemplate with Jackson XML", "application/xml, text/xml, application/json, application/*+xml, application/*+json", XML, XML, XML],
  ["axios, Angular", "application/json, text/plain, */*", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["jQuery, json", "application/json, text/javascript, */*; q=0.01", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["jQuery, xml", "application/xml, text/xml, */*; q=0.01", XML, XML, XML],
  ["HTTPie", "application/json, */*;q=0.5", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["RestSharp", "application/json, text/json, text/x-json, text/javascript, application/xml, text/xml", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["feedparser", "application/atom+xml,application/rdf+xml,application/rss+xml,application/x-netcdf,application/xml;q=0.9,text/xml;q=0.2,*/*;q=0.1", XML, XML, XML],
  ["Typed by hand, with a charset", "application/json;charset=UTF-8", JSON_TYPE, JSON_TYPE, JSON_TYPE],
  ["Typed by hand, the older XML type", "text/xml", 'text/xml', 'text/xml', 'text/xml'],
  ["Typed by hand, a refusal", "application/json;q=0, */*", XML, XML, XML],
  ["Typed by hand, nothing on offer", "image/png", 406, 406, 406],
]

describe.each(clients)('%s', (_client, accept, ...expected) => {
  test(`Accept: ${accept}`, async () => {
    const app = await createApp({ converters: [{ name: 'html', mediaTypes: [HTML], write: () => '<p>' }] })
    const lists = [
      ['json', 'xml'],
      ['json', 'xml', 'html'],
      ['xml', 'json'],
    ]
    lists.forEach((produces, index) => app.get(`/${index}`, { produces }, () => ({ ok: true })))
    app.get('/undeclared', () => ({ ok: true }))

    const outcome = (response) => (response.statusCode === 200 ? mediaTypeOf(response) : response.statusCode)
    for (const index of lists.keys())
      expect(outcome(await get(app, `/${index}`, accept))).toBe(expected[index])
    expect(outcome(await get(app, '/undeclared', accept))).toBe(expected[0] === 406 ? JSON_TYPE : expected[0])
  })
})
