import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../../../../../test/support/app.js'

const string = { type: 'string' }
const integer = { type: 'integer' }
const number = { type: 'number' }
const list = (items) => ({ type: 'array', items })
const optional = (properties, keywords = {}) => ({ type: 'object', properties, ...keywords })
const Lines = list(object({ sku: string, unitPrice: number }))

/** Returns the handler's body or the problem response. Coercion is off, so every type comes from the reader. */
async function read(payload, schema = undefined, { type = 'text/csv', ...options } = {}) {
  const app = await createApp(options, { ajv: { customOptions: { coerceTypes: false } } })
  let body
  app.post(
    '/',
    { consumes: ['csv', 'tsv'], ...(schema && { schema: { body: schema } }) },
    async (request) => {
      body = request.body
      return {}
    },
  )
  const response = await post(app, '/', type, payload)
  return response.statusCode === 200 ? body : response.json()
}

const refusal = (detail, extensions = {}) => ({
  status: 400,
  detail: expect.stringMatching(detail),
  ...extensions,
})

describe('a file as people save it', () => {
  test.each([
    ['clean', 'sku,unitPrice\r\n00420,1.5\r\nB2,2\r\n'],
    ['a byte-order mark', '\uFEFFsku,unitPrice\r\n00420,1.5\r\nB2,2'],
    ['UTF-16 with tabs', Buffer.from('\uFEFFsku\tunitPrice\r\n00420\t1.5\r\nB2\t2', 'utf16le')],
    ['semicolons and decimal commas', 'sku;unitPrice\n00420;1,5\nB2;2\n'],
    ['bars', 'sku|unitPrice\n00420|1.5\nB2|2\n'],
    ['a sep= line', 'sep=^\nsku^unitPrice\n00420^1.5\nB2^2\n'],
    ['mixed line ends', 'sku,unitPrice\r00420,1.5\r\nB2,"2"\n'],
    ['blank rows', '\n,\nsku,unitPrice\n\n00420,1.5\n , \nB2,2\n,\n\n'],
    ['title rows', 'Prices, spring\nSKU:;all\n\nsku;unitPrice\n00420;1.5\nB2;2\n'],
    ['a title that starts with a quote', '"Spring" prices\nsku,unitPrice\n00420,1.5\nB2,2\n'],
    ['other case, spacing and order', 'Unit Price ,SKU\n1.5,00420\n2,B2\n'],
    ['spaces after the commas', 'sku, unit_price\n 00420 , "1.5"\nB2, 2\n'],
    ['spaces before the commas', 'sku   ,unitPrice\n00420 ,1.5\nB2    ,2\n'],
    ['quotes on everything', '"sku","unitPrice"\n"00420","1.5"\n"",""\n"B2","2"\n'],
    ['empty columns', ',sku,unitPrice,,\n,00420,1.5,,\n,B2,2,,,\n'],
    ['the end mark of DOS', 'sku,unitPrice\r\n00420,1.5\r\nB2,2\r\n\x1a'],
  ])('%s', async (_name, text) => {
    expect(await read(text, Lines)).toEqual([
      { sku: '00420', unitPrice: 1.5 },
      { sku: 'B2', unitPrice: 2 },
    ])
  })

  test('a legacy charset needs a charset parameter or fallbackCharset', async () => {
    const bytes = Buffer.from('a\ncr\xe8me', 'latin1')
    expect(await read(bytes)).toMatchObject(refusal(/not valid UTF-8 at line 2/))
    expect(await read(bytes, undefined, { type: 'text/csv; charset=windows-1252' })).toEqual([{ a: 'crème' }])
    expect(await read(bytes, undefined, { fallbackCharset: 'windows-1252' })).toEqual([{ a: 'crème' }])
  })

  test('TSV reads a stray quote as text', async () => {
    const type = 'text/tab-separated-values'
    expect(await read('a\tb\n"Weird Al" Y\t5"\n', undefined, { type })).toEqual([
      { a: '"Weird Al" Y', b: '5"' },
    ])
  })

  test("header=absent uses the schema's columns", async () => {
    expect(await read('A1,2', Lines, { type: 'text/csv; header=absent' })).toEqual([
      { sku: 'A1', unitPrice: 2 },
    ])
  })
})

describe('without a schema', () => {
  test.each([
    ['cells are strings', 'a,b,c\n007,true,\n', [{ a: '007', b: 'true', c: '' }]],
    [
      'dots nest, but not as punctuation',
      'a.b,No.,incl. VAT\n1,2,3',
      [{ a: { b: '1' }, 'No.': '2', 'incl. VAT': '3' }],
    ],
    ['semicolons beat decimal commas', 'a;b\n1,5;2,5\n', [{ a: '1,5', b: '2,5' }]],
    ['a lone title is skipped', 'Stock\na,b\n1,2\n', [{ a: '1', b: '2' }]],
    ['a title set apart is skipped', 'Stock, May\n\na;b;c\n1;2;3\n', [{ a: '1', b: '2', c: '3' }]],
    [
      'one column keeps its semicolons',
      'name\nLee; Ang\nWoo; John\n',
      [{ name: 'Lee; Ang' }, { name: 'Woo; John' }],
    ],
    ['a header alone is no rows', 'a,b\n', []],
    ['blank rows alone are no rows', '\n;;\n', []],
  ])('%s', async (_name, text, expected) => {
    expect(await read(text)).toEqual(expected)
  })

  test('a row wider than the header is refused, not taken for the header', async () => {
    expect(await read('price\n1,5\n2,5\n')).toMatchObject(refusal(/row 2, column 2 has no name/))
    expect(await read('a,b\n\nx,y,z\nu,v\n')).toMatchObject(refusal(/row 3, column 3 has no name/))
  })
})

describe('shapes', () => {
  test('an empty cell is null if allowed, else absent, else an empty string or list', async () => {
    const properties = { a: { type: ['string', 'null'] }, b: string, c: integer, d: string, e: list(string) }
    const schema = list(optional(properties, { required: ['d', 'e'] }))
    expect(await read('a,b,c,d,e\n,,,x\n"","","",,\n', schema)).toStrictEqual([
      { a: null, d: 'x', e: [] },
      { a: '', b: '', d: '', e: [] },
    ])
  })

  test('another column determines the decimal mark', async () => {
    expect(await read('a;b\n1.234;2,5', list(object({ a: number, b: number })))).toEqual([
      { a: 1234, b: 2.5 },
    ])
  })

  test('nested objects are null or absent where all their cells are empty', async () => {
    const schema = list(
      optional({ id: integer, a: object({ x: integer }), b: object({ y: integer }, { nullable: true }) }),
    )
    expect(await read('id,A X,b.y\n1,2,3\n4,,\n', schema)).toStrictEqual([
      { id: 1, a: { x: 2 }, b: { y: 3 } },
      { id: 4, b: null },
    ])
  })

  test('each row of a union is typed by its own branch', async () => {
    const branch = (kind, code) => object({ kind: { const: kind }, code })
    const schema = list({ anyOf: [branch('n', integer), branch('s', string), branch('l', list(integer))] })
    expect(await read('kind,code\ns,42\nn,42\nl,[42]', schema)).toEqual([
      { kind: 's', code: '42' },
      { kind: 'n', code: 42 },
      { kind: 'l', code: [42] },
    ])
  })

  test('a recursive union is read at any depth', async () => {
    const branch = (key) => optional({ next: { $ref: 'link#' }, [key]: integer })
    const schema = list({ $id: 'link', anyOf: [branch('a'), branch('b')] })
    let [link] = await read(`a,${'next.'.repeat(100)}b\n1,2`, schema)
    for (let level = 0; level < 100; level++) link = link.next
    expect(link).toEqual({ b: 2 })
  })

  test('x-rows puts the rows in their envelope', async () => {
    const schema = optional({ note: string, items: Lines }, { 'x-rows': 'items' })
    expect(await read('sku,unitPrice\nA,1', schema)).toEqual({ items: [{ sku: 'A', unitPrice: 1 }] })
  })

  test('a schema for one object accepts exactly one row', async () => {
    expect(await read('id\n1', object({ id: integer }))).toEqual({ id: 1 })
    expect(await read('id\n1\n2', object({ id: integer }))).toMatchObject(refusal(/2 rows.*exactly one/))
  })

  test('a row that contains a column name is not taken for the header', async () => {
    const body = await read('name,x\np;name;q;r,1', list(optional({ name: string })))
    expect(body).toEqual([{ name: 'p;name;q;r', x: '1' }])
  })

  test('an unknown column reaches the validator as an unknown key does', async () => {
    expect(await read('sku,unitPrice,note\nA,1,hi', Lines)).toEqual([{ sku: 'A', unitPrice: 1, note: 'hi' }])
  })
})

describe('refusals', () => {
  test.each([
    ['sku,unitPrice\n\n"A,1\n', /row 3, column 1: a quote is never closed/],
    ['sku,unitPrice\nA,"1"x\n', /row 2, column 2: text follows a closing quote/],
    ['sku,unitPrice\nA,1,5\n', /"5" in row 2, column 3 has no name in the header/],
    ['sku,unitPrice,sku\nA,1,B\n', /row 1, column 3.*same column as column 1/],
    ['A,1\nB,2\n', /no header: row 1 starts with "A".*"sku", "unitPrice"/],
  ])('%j', async (text, detail) => {
    expect(await read(text, Lines)).toMatchObject(refusal(detail))
  })

  test('a row of totals, but not a record that is only named "Total"', async () => {
    const schema = list(optional({ sku: string, note: string, qty: integer }))
    const above = 'sku,note,qty\nA,,1\nB,,2\n'
    expect(await read(`${above}Total,,3`, schema)).toMatchObject(
      refusal(/"Total" in row 4, column 1.*adds up/),
    )
    expect(await read(`${above}Total,,4`, schema)).toHaveLength(3)
    expect(await read(`${above}Total,oil,3`, schema)).toHaveLength(3)
  })

  test('a name that resembles two columns', async () => {
    const schema = list(optional({ a_b: string, aB: string }))
    expect(await read('A B\n1', schema)).toMatchObject(refusal(/could name "a_b" or "aB"/))
  })

  test('a tagged column is never suggested, and is dropped in any spelling', async () => {
    const schema = list(optional({ id: integer, costPrice: { ...integer, 'x-projections': ['staff'] } }))
    const options = { projections: { staff: [] } }
    expect((await read('x\n1', schema, options)).detail).toMatch(/names the columns: "id"\.$/)
    expect(await read('id,Cost Price\n1,2', schema, options)).toEqual([{ id: 1 }])
  })

  test.each([
    '__proto__\n1',
    'a.__proto__.x\n1',
    'constructor.prototype.x\n1',
    '"[""__proto__"",""x""]"\n1',
    'o\n"{""__proto__"":{""x"":1}}"',
    'constructor\n"{""prototype"":{""x"":1}}"',
  ])('%j could set a prototype', async (text) => {
    const schema = list({
      type: 'object',
      additionalProperties: text.includes('{') ? { type: 'object' } : true,
    })
    expect(await read(text, schema)).toMatchObject(refusal(/in row \d, column 1.*could set a prototype/))
  })

  test('names and JSON cells count towards limits.depth', async () => {
    const limits = { depth: 3 }
    expect(await read('a.b\n1', undefined, { limits })).toEqual([{ a: { b: '1' } }])
    expect(await read('a.b.c\n1', undefined, { limits })).toMatchObject(
      refusal(/limits\.depth.*row 1, column 1/),
    )
    const schema = list(object({ a: { type: 'array' } }))
    expect(await read('a\n[1]', schema, { limits })).toEqual([{ a: [1] }])
    expect(await read('a\n[[1]]', schema, { limits })).toMatchObject(
      refusal(/limits\.depth.*row 2, column 1/),
    )
  })

  test('short rows under a wide or deep header count towards the limits', async () => {
    const names = (count) => Array.from({ length: count }, (_, index) => `c${index}`)
    for (const header of [names(5000).join(), names(100).join('.'), '1000.1000'])
      expect(await read(`${header}\n${'1\n'.repeat(100_000)}`)).toMatchObject(
        refusal(/limits\.expandedNodes/),
      )
    expect(await read(names(20_000).join())).toMatchObject(refusal(/more than 16384 keys/))
  })
})
