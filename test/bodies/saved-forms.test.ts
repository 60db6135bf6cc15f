import { describe, expect, test } from 'vitest'
import { createApp, post } from '../support/app.js'

const FORM = 'application/x-www-form-urlencoded'
const MULTIPART = 'multipart/form-data; boundary=b'
const Row = { type: 'object', properties: { qty: { type: 'integer' }, name: { type: 'string' } } }
const Rows = { type: 'array', items: Row }
const part = (disposition, content, type = '') =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n${type && `Content-Type: ${type}\r\n`}\r\n${content}\r\n`

async function answerTo(type, payload, body = Row, streamBody = false) {
  const app = await createApp()
  const handler = async (request) => {
    if (!streamBody) return request.body
    const rows = []
    for await (const row of request.body) rows.push(row)
    return rows
  }
  app.post('/', { consumes: ['form', 'multipart'], streamBody, schema: { body } }, handler)
  return (await post(app, '/', type, payload)).json()
}

describe('a form from a file', () => {
  test.each([
    'qty=12&name=Zoë\n',
    'qty=12&name=Zoë\r\n  \r\n',
    '\n\nqty=12&name=Zoë',
    'qty=12&\n  name=Zoë&\n',
    'name=Zoë\r\n  &qty=12',
    Buffer.from('\uFEFFqty=12&name=Zo%C3%AB\r\n', 'utf16le'),
    Buffer.from('qty=12&name=Zoë', 'utf16le'),
  ])('reads as it was meant: %j', async (payload) =>
    expect(await answerTo(FORM, payload)).toEqual({ qty: 12, name: 'Zoë' }),
  )

  test('keeps the line breaks and spaces of a value', async () =>
    expect(await answerTo(FORM, 'name=+a\nb%0A+\n')).toEqual({ name: ' a\nb\n ' }))
})

describe('multipart from a file', () => {
  const [qty, name] = [part('name="qty"', '12'), part('name="name"', 'Zoë')]

  test.each(['\uFEFF', '\n', '  ', '\uFEFF\r\n', 'A preamble.\r\n'])(
    'keeps its first part after %j',
    async (lead) =>
      expect(await answerTo(MULTIPART, `${lead}${qty}${name}--b--`)).toEqual({ qty: 12, name: 'Zoë' }),
  )

  test.each([
    `A preamble.\n${qty}${name}--b--`,
    `${name.slice(0, -2)}\n${qty}--b--`,
    `${name.slice(0, -2)}${qty}--b--`,
  ])('is refused where a part would be lost: %j', async (payload) =>
    expect(await answerTo(MULTIPART, payload)).toMatchObject({
      status: 400,
      detail: expect.stringContaining('a boundary must stand after CR LF'),
    }),
  )
})

describe('an upload of rows', () => {
  const inForm = { type: 'object', properties: { rows: Rows } }

  test.each([
    [inForm, false],
    [Rows, true],
  ])('says how to save an old workbook (%#)', async (body, streamBody) => {
    const payload = `${part('name="rows"; filename="Stock.XLS"', 'bytes', 'application/vnd.ms-excel')}--b--`
    expect(await answerTo(MULTIPART, payload, body, streamBody)).toMatchObject({
      status: 415,
      detail: expect.stringContaining('the file "Stock.XLS". Save it as xlsx or CSV.'),
    })
  })

  test('says that no file was chosen, where the body is streamed', async () => {
    const empty = part('name="rows"; filename=""', '', 'application/octet-stream')
    expect(await answerTo(MULTIPART, `${empty}--b--`, Rows, true)).toMatchObject({
      status: 400,
      detail: 'No file was chosen for the field "rows". Choose one.',
    })
    const unnamed = part('name="rows"; filename=""', 'qty\r\n1', 'text/csv')
    expect(await answerTo(MULTIPART, `${unnamed}--b--`, Rows, true)).toEqual([{ qty: 1 }])
  })
})
