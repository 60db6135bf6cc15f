import { strToU8, zipSync } from 'fflate'

/** A body that makes a reader work hard for its size. */
export interface Shape {
  name: string
  type: string
  schema?: object
  make(bytes: number): string | Buffer
}

const text = { type: 'string' }
const object = (properties: object, more = {}) => ({ type: 'object', properties, ...more })
const list = (items: object) => ({ type: 'array', items })
const Row = object({ name: text, qty: { type: 'number' }, day: { ...text, format: 'date' } })
const Rows = list(Row)
const Open = object({}, { additionalProperties: text })

const run = (piece: string, bytes: number) => piece.repeat(bytes / piece.length)

/** Pieces of one length that differ in a key of five characters. */
function keyed(piece: (key: string) => string, bytes: number): string {
  const count = Math.floor(bytes / piece('aaaaa').length)
  return Array.from({ length: count }, (_, index) => piece(`k${index.toString(36).padStart(4, '0')}`)).join(
    '',
  )
}

function shapesOf(type: string, shapes: Record<string, [Shape['schema'], Shape['make']]>): Shape[] {
  return Object.entries(shapes).map(([name, [schema, make]]) => ({
    name,
    type,
    make,
    ...(schema && { schema }),
  }))
}

function tables(type: string, mark: string): Shape[] {
  const line = (...cells: string[]) => `${cells.join(mark)}\n`
  const head = line('name', 'qty', 'day') + line('a', '1', '') + line('b', '2', '')
  return shapesOf(type, {
    'spaces after "total"': [Rows, (bytes) => head + line(`total${run(' ', bytes)}x`, '3', '')],
    'spaces in a number': [Rows, (bytes) => head + line('c', `1${run(' ', bytes)}x`, '')],
    'spaces in a date': [Rows, (bytes) => head + line('c', '1', `1${run(' ', bytes)}x`)],
    'spaces in a header': [Rows, (bytes) => line('name', `q${run(' ', bytes)}x`) + line('a', '1')],
    'digit groups': [Rows, (bytes) => head + line('c', `1${run('.000', bytes)}x`, '')],
    quotes: [Rows, (bytes) => head + line(`"${run('""', bytes)}"`, '1', '')],
    'an open quote': [Rows, (bytes) => `${head}"${run(line('a', '1'), bytes)}`],
    delimiters: [Rows, (bytes) => head + run(mark, bytes)],
    'blank lines': [Rows, (bytes) => run('\n', bytes) + head],
    'lines above the header': [Rows, (bytes) => run('x\n', bytes) + head],
    'short rows': [Rows, (bytes) => head + run(line('a', '1', ''), bytes)],
    'numbers in doubt': [Rows, (bytes) => head + run(line('1.5', '1.234', ''), bytes)],
    'bad cells': [Rows, (bytes) => head + run(line('a', 'x', 'x'), bytes)],
    'a bad last cell': [Rows, (bytes) => head + run(line('a', '1', ''), bytes) + line('a', 'x', '')],
    'rows like totals': [Rows, (bytes) => head + run(line('Total', '0', ''), bytes)],
    'rows like footers': [Rows, (bytes) => head + run(line('Page 1'), bytes) + line('a', '1', '')],
    dates: [Rows, (bytes) => head + run(line('a', '1', '14/3/2025'), bytes)],
    columns: [undefined, (bytes) => `${keyed((key) => key + mark, bytes)}z\n1`],
    'columns over short rows': [
      undefined,
      (bytes) => `${keyed((key) => key + mark, bytes / 2)}z\n${run('1\n', bytes / 2)}`,
    ],
    'dots in a header': [list(Open), (bytes) => `${run('a.', bytes)}a\n1`],
  })
}

/** A workbook of one sheet. It is stored and not deflated, so that its size is that of its XML. */
function workbook(rows: string, strings = '', tail = ''): Buffer {
  const relation = (type: string) => `<Relationship Id="${type}" Type="/${type}" Target="${type}.xml"/>`
  const head = ['name', 'qty'].map((name) => `<c t="inlineStr"><is><t>${name}</t></is></c>`).join('')
  const parts = {
    'xl/workbook.xml': '<workbook><sheets><sheet name="a" id="worksheet"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels': `<Relationships>${relation('worksheet')}${relation('sharedStrings')}</Relationships>`,
    'xl/worksheet.xml': `<worksheet><sheetData><row>${head}</row>${rows}</sheetData>${tail}</worksheet>`,
    'xl/sharedStrings.xml': `<sst>${strings}</sst>`,
  }
  const files = Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)] as const)
  return Buffer.from(zipSync(Object.fromEntries(files), { level: 0 }))
}

const SHORT_ROW = '<row><c><v>1</v></c></row>'

const part = (disposition: string, content: string, type = '') =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n${type && `Content-Type: ${type}\r\n`}\r\n${content}\r\n`
const nine = (item: string) => `[${Array<string>(9).fill(item).join()}]`
const LAUGHS = `a: &a ${nine('[]')}\nb: &b ${nine('*a')}\nc: &c ${nine('*b')}\nd: &d ${nine('*c')}\ne: ${nine('*d')}`

/** A binary list: its mark, a count of four bytes, and that many items. */
function binaryList(mark: number, item: number[], bytes: number): Buffer {
  const count = Math.floor(bytes / item.length)
  const head = Buffer.from([mark, 0, 0, 0, 0])
  head.writeUInt32BE(count, 1)
  return Buffer.concat([head, Buffer.alloc(count * item.length, Buffer.from(item))])
}

export const shapes: Shape[] = [
  ...tables('text/csv', ','),
  ...tables('text/tab-separated-values', '\t'),
  ...shapesOf('application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', {
    'short rows': [Rows, (bytes) => workbook(run(SHORT_ROW, bytes))],
    'blank rows': [Rows, (bytes) => workbook(run('<row/>', bytes))],
    'cells far to the right': [Rows, (bytes) => workbook(run('<row><c r="XFD1"><v>1</v></c></row>', bytes))],
    'shared strings': [Rows, (bytes) => workbook('', run('<si><t>a</t></si>', bytes))],
    'one long string in every row': [
      Rows,
      (bytes) =>
        workbook(
          run('<row><c t="s"><v>0</v></c></row>', bytes / 2),
          `<si><t>${run('a', bytes / 2)}</t></si>`,
        ),
    ],
    'runs of a string': [Rows, (bytes) => workbook('', `<si>${run('<r><t>a</t></r>', bytes)}</si>`)],
    merges: [
      Rows,
      (bytes) => workbook(run(SHORT_ROW, bytes / 2), '', run('<mergeCell ref="A2:A999999"/>', bytes / 2)),
    ],
  }),
  ...shapesOf('application/xml', {
    'spaces in a number': [Row, (bytes) => `<r><qty>1${run(' ', bytes)}x</qty></r>`],
    'spaces in a date': [Row, (bytes) => `<r><day>1${run(' ', bytes)}x</day></r>`],
    'spaces in a tag': [Row, (bytes) => `<r${run(' ', bytes)}/>`],
    references: [Row, (bytes) => `<r><name>${run('&#38;', bytes)}</name></r>`],
    'comments in text': [Row, (bytes) => `<r><name>${run('a<!---->', bytes)}</name></r>`],
    brackets: [Row, (bytes) => `<r><name><![CDATA[${run(']', bytes)}]]></name></r>`],
    attributes: [undefined, (bytes) => `<r${keyed((key) => ` ${key}=""`, bytes)}/>`],
    namespaces: [
      undefined,
      (bytes) =>
        `<r${keyed((key) => ` xmlns:${key}="u"`, bytes / 2)}>${run('<a xmlns:p="u"/>', bytes / 2)}</r>`,
    ],
    keys: [Open, (bytes) => `<r>${keyed((key) => `<${key}/>`, bytes)}</r>`],
    'empty rows': [Rows, (bytes) => `<r>${run('<a/>', bytes)}</r>`],
    'dates in doubt': [Rows, (bytes) => `<r>${run('<a><day>3/4/2025</day></a>\n', bytes)}</r>`],
    nesting: [undefined, (bytes) => run('<a>', bytes)],
  }),
  ...shapesOf('application/yaml', {
    spaces: [Row, (bytes) => `qty: 1${run(' ', bytes)}x`],
    quotes: [Row, (bytes) => `name: '${run("''", bytes)}'`],
    'folded lines': [Row, (bytes) => `name: >\n${run(' a\n\n', bytes)}`],
    keys: [Open, (bytes) => keyed((key) => `${key}: a\n`, bytes)],
    items: [list(text), (bytes) => `[${run('a,', bytes)}]`],
    anchors: [list(text), (bytes) => keyed((key) => `- &${key} a\n- *${key}\n`, bytes)],
    'aliases of a long text': [
      list(text),
      (bytes) => `- &a ${run('x', bytes / 2)}\n${run('- *a\n', bytes / 2)}`,
    ],
    'aliases of a long number': [
      list({ type: 'number' }),
      (bytes) => `- &a 0.${run('0', bytes / 2)}\n${run('- *a\n', bytes / 2)}`,
    ],
    'aliases of a long key': [
      undefined,
      (bytes) => `- &a ${run('x', bytes / 2)}\n${run('- *a : 1\n', bytes / 2)}`,
    ],
    'aliases of a list': [
      undefined,
      (bytes) => `- &a [${run('1,', bytes / 2)}]\n${run('- *a\n', bytes / 2)}`,
    ],
    merges: [
      undefined,
      (bytes) => `- &a {${keyed((key) => `${key}: 1,`, bytes / 2)}}\n${run('- <<: *a\n', bytes / 2)}`,
    ],
    'merges of nothing': [
      undefined,
      (bytes) => `- &e {}\n- &a {<<: [${run('*e,', bytes / 2)}]}\n${run('- <<: *a\n', bytes / 2)}`,
    ],
    'dates in doubt': [Rows, (bytes) => run('- day: 3/4/2025\n', bytes)],
    nesting: [undefined, (bytes) => run('[', bytes)],
  }),
  ...shapesOf('application/x-www-form-urlencoded', {
    spaces: [Row, (bytes) => `qty=1${run('+', bytes)}x`],
    escapes: [Row, (bytes) => `name=${run('%41', bytes)}`],
    'line breaks': [Row, (bytes) => `name=a${run(' \n', bytes)}`],
    ampersands: [Row, (bytes) => run('&', bytes)],
    keys: [Open, (bytes) => keyed((key) => `${key}=${'v'.repeat(100)}&`, bytes)],
    'one key': [object({ a: list(text) }), (bytes) => run(`a=${'v'.repeat(102)}&`, bytes)],
    'high indexes': [undefined, (bytes) => keyed((key) => `${key}[9999]=${'v'.repeat(95)}&`, bytes)],
    brackets: [undefined, (bytes) => `a${run('[', bytes)}=1`],
    'deep keys': [undefined, (bytes) => keyed((key) => `${key}${'.a'.repeat(120)}=1&`, bytes)],
  }),
  ...shapesOf('multipart/form-data; boundary=b', {
    parts: [Open, (bytes) => `${keyed((key) => part(`name="${key}"`, 'v'.repeat(52)), bytes)}--b--`],
    files: [
      undefined,
      (bytes) => `${keyed((key) => part(`name="${key}"; filename="a"`, 'v'.repeat(38)), bytes)}--b--`,
    ],
    'parts with aliases': [
      object({}, { additionalProperties: object({}) }),
      (bytes) => `${keyed((key) => part(`name="${key}"`, LAUGHS, 'application/yaml'), bytes)}--b--`,
    ],
    'parts with tables': [
      object({}, { additionalProperties: Rows }),
      (bytes) =>
        `${keyed((key) => part(`name="${key}"; filename="a.csv"`, 'name,qty\nabcdefghijklmnopqrstuvw,1'), bytes)}--b--`,
    ],
    'boundaries inside lines': [Row, (bytes) => `${part('name="name"', run(' --b', bytes))}--b--`],
    'near boundaries': [Row, (bytes) => `${part('name="name"', run('\r\n--bb', bytes))}--b--`],
    'spaces in a header': [Row, (bytes) => `${part(`name="name"${run(' ', bytes)}x`, 'a')}--b--`],
    parameters: [Row, (bytes) => `${part(`name="name"${keyed((key) => `; ${key}=1`, bytes)}`, 'a')}--b--`],
  }),
  ...shapesOf('application/json', {
    keys: [Open, (bytes) => `{${keyed((key) => `"${key}":1,`, bytes)}"a":1}`],
    'numbers as text': [list({ type: 'number' }), (bytes) => `[${run('"1",', bytes)}1]`],
    'empty rows': [Rows, (bytes) => `[${run('{},', bytes)}{}]`],
    nesting: [undefined, (bytes) => run('[', bytes / 2) + run(']', bytes / 2)],
  }),
  ...shapesOf('application/x-ndjson', {
    'blank lines': [Rows, (bytes) => `${run(' \n', bytes)}{}`],
    'empty rows': [Rows, (bytes) => run('{}\n', bytes)],
  }),
  ...shapesOf('application/cbor', {
    'empty rows': [Rows, (bytes) => binaryList(0x9a, [0xa0], bytes)],
    nesting: [undefined, (bytes) => Buffer.alloc(bytes, 0x81)],
  }),
  ...shapesOf('application/vnd.msgpack', {
    'empty rows': [Rows, (bytes) => binaryList(0xdd, [0x80], bytes)],
    nesting: [undefined, (bytes) => Buffer.alloc(bytes, 0x91)],
  }),
]
