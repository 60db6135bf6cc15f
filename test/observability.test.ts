import { expect, test } from 'vitest'
import { runChild } from './support/child.js'

test('the recipe for OpenTelemetry gives a span with the format and the failure', async () => {
  const seen = await runChild('observability', ['OpenTelemetry'])
  const spanOf = (spans, wanted) => spans.find(({ name }) => name === wanted)
  const attributes = { 'conneg.format': 'csv' }
  const failed = (message) => ({ attributes, status: { code: 2, message }, events: ['exception'] })
  const sound = { attributes, status: { code: 0 }, events: [] }
  const responses = Object.entries(seen).map(([name, spans]) => [name, spanOf(spans, 'response')])
  expect(Object.fromEntries(responses)).toMatchObject({
    whole: sound,
    cut: failed('cursor lost'),
    cutBytes: failed('cursor lost'),
    left: sound,
    early: failed('no database'),
    refused: sound,
  })
  const { trace } = spanOf(seen.cut, 'response')
  expect(spanOf(seen.cut, 'request')).toMatchObject({
    trace,
    status: { code: 0 },
    attributes: { 'http.response.status_code': 200 },
  })
  expect(spanOf(seen.cut, 'GET /export')).toMatchObject({ trace })
})

test('the recipe for Sentry reports each failure once, with the format', async () => {
  expect(await runChild('observability', ['Sentry'])).toMatchObject({
    whole: [],
    cut: [{ message: 'cursor lost', tags: { format: 'csv', route: '/export' } }],
    cutBytes: [{ message: 'cursor lost', tags: { format: 'csv', route: '/bytes' } }],
    left: [],
    early: [{ message: 'no database', tags: { format: 'csv' } }],
    refused: [],
  })
})
