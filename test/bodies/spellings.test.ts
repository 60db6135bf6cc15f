import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../support/app.js'

const bodies = {
  'application/xml': (text) => `<a><value>${text}</value></a>`,
  'application/yaml': (text) => `value: ${text}`,
  'application/x-yaml': (text) => `value: "${text}"`,
  'application/x-www-form-urlencoded': (text) => `value=${encodeURIComponent(text)}`,
}

async function send(type, schema, text) {
  const app = await createApp()
  const options = { consumes: ['xml', 'yaml', 'form', 'csv'], schema: { body: object({ value: schema }) } }
  app.post('/', options, async (request) => request.body)
  return (await post(app, '/', type, type === 'text/csv' ? `value\n${text}` : bodies[type](text))).json()
}

const date = { type: 'string', format: 'date' }
const dateTime = { type: 'string', format: 'date-time' }

describe.each(Object.keys(bodies))('in %s', (type) => {
  test.each([
    [date, '14/03/2025', '2025-03-14'],
    [date, '3/14/2025', '2025-03-14'],
    [date, '03.04.2025', '2025-04-03'],
    [date, '2025/3/14', '2025-03-14'],
    [date, '20250314', '2025-03-14'],
    [date, '14 March 2025', '2025-03-14'],
    [dateTime, 'Fri, 14 Mar 2025 09:30:00 GMT', '2025-03-14T09:30:00Z'],
    [dateTime, '2025-03-14 09:30:00+0100', '2025-03-14 09:30:00+0100'],
    [{ type: 'string' }, '14/03/2025', '14/03/2025'],
  ])('%j reads %s as %s', async (schema, text, value) => {
    expect(await send(type, schema, text)).toEqual({ value })
  })

  test.each([
    [date, '31/02/2025'],
    [date, '2025-03-14T09:30:00Z'],
  ])('%j makes no guess at %s', async (schema, text) => {
    const detail = `body/value must match format "${schema.format}"`
    expect(await send(type, schema, text)).toMatchObject({ status: 400, detail })
  })

  test.each([
    [date, '03/04/2025', 'could have the day or the month first'],
    [date, '14/03/25', 'has a year of two digits'],
    [dateTime, '14/03/2025 09:30', 'has no time zone'],
  ])('%j makes no guess at %s, and says what is left open', async (schema, text, cause) => {
    const { status, detail } = await send(type, schema, text)
    expect(status).toBe(400)
    expect(detail).toContain(`body/value must match format "${schema.format}". The value "${text}"`)
    expect(detail).toContain(cause)
  })
})

test.each(['application/xml', 'application/yaml', 'application/x-www-form-urlencoded'])(
  '%s reads a boolean in capitals, but not where a string would do',
  async (type) => {
    expect(await send(type, { type: 'boolean' }, 'TRUE')).toEqual({ value: true })
    expect(await send(type, { type: 'boolean' }, 'False')).toEqual({ value: false })
    expect(await send(type, { type: 'string' }, 'TRUE')).toEqual({ value: 'TRUE' })
  },
)

describe.each([...Object.keys(bodies), 'text/csv'])('in %s', (type) => {
  test.each([
    ['Infinity', { type: 'integer' }],
    ['-Infinity', { type: 'number' }],
    ['Infinity', { type: ['boolean', 'number'] }],
    [`0x${'f'.repeat(300)}`, { type: 'integer' }],
    ['9'.repeat(6000), { type: 'integer' }],
  ])('no text reaches the handler as infinity (case %#)', async (text, schema) => {
    const problem = await send(type, schema, text)
    expect(problem).toMatchObject({ status: 400, code: 'FST_CONNEG_INVALID_VALUE' })
    expect(problem.detail).toMatch(/line \d|row \d|"value"/)
  })

  test('"Infinity" stays a text where the schema takes one', async () => {
    expect(await send(type, { type: ['number', 'string'] }, 'Infinity')).toEqual({ value: 'Infinity' })
  })
})
