import {
  COLUMNS,
  repeatWithKeys,
  Lines,
  list,
  object,
  Open,
  Row,
  Rows,
  repeatTo,
  casesOf,
  text,
  Wide,
  type WorstCase,
} from './pieces.js'
import { workbookCases } from './workbooks.js'

function tables(type: string, mark: string): WorstCase[] {
  const line = (...cells: string[]) => `${cells.join(mark)}\n`
  const head = line('name', 'qty', 'day') + line('a', '1', '') + line('b', '2', '')
  return casesOf(type, {
    'spaces after "total"': [Rows, (bytes) => head + line(`total${repeatTo(' ', bytes)}x`, '3', '')],
    'spaces in a number': [Rows, (bytes) => head + line('c', `1${repeatTo(' ', bytes)}x`, '')],
    'spaces in a date': [Rows, (bytes) => head + line('c', '1', `1${repeatTo(' ', bytes)}x`)],
    'spaces in a header': [Rows, (bytes) => line('name', `q${repeatTo(' ', bytes)}x`) + line('a', '1')],
    'digit groups': [Rows, (bytes) => head + line('c', `1${repeatTo('.000', bytes)}x`, '')],
    quotes: [Rows, (bytes) => head + line(`"${repeatTo('""', bytes)}"`, '1', '')],
    'an open quote': [Rows, (bytes) => `${head}"${repeatTo(line('a', '1'), bytes)}`],
    delimiters: [Rows, (bytes) => head + repeatTo(mark, bytes)],
    'blank lines': [Rows, (bytes) => repeatTo('\n', bytes) + head],
    'lines above the header': [Rows, (bytes) => repeatTo('x\n', bytes) + head],
    'short rows': [Rows, (bytes) => head + repeatTo(line('a', '1', ''), bytes)],
    'numbers in doubt': [Rows, (bytes) => head + repeatTo(line('1.5', '1.234', ''), bytes)],
    'bad cells': [Rows, (bytes) => head + repeatTo(line('a', 'x', 'x'), bytes)],
    'a bad last cell': [Rows, (bytes) => head + repeatTo(line('a', '1', ''), bytes) + line('a', 'x', '')],
    'rows like totals': [Rows, (bytes) => head + repeatTo(line('Total', '0', ''), bytes)],
    'rows like footers': [Rows, (bytes) => head + repeatTo(line('Page 1'), bytes) + line('a', '1', '')],
    dates: [Rows, (bytes) => head + repeatTo(line('a', '1', '14/3/2025'), bytes)],
    columns: [undefined, (bytes) => `${repeatWithKeys((key) => key + mark, bytes)}z\n1`],
    'columns over short rows': [
      undefined,
      (bytes) => `${repeatWithKeys((key) => key + mark, bytes / 2)}z\n${repeatTo('1\n', bytes / 2)}`,
    ],
    'dots in a header': [list(Open), (bytes) => `${repeatTo('a.', bytes)}a\n1`],
    'one digit in a row': [Rows, (bytes) => `name\n${repeatTo('1\n', bytes)}`],
    'a long name over many rows': [
      undefined,
      (bytes) => line(repeatTo('k', bytes / 2), 'b') + repeatTo(line('1', '2'), bytes / 2),
    ],
    'a number for a name': [undefined, (bytes) => line('1000', 'b') + repeatTo(line('1', '2'), bytes)],
    'empty lists under a wide header': [
      Wide,
      (bytes) => line(...COLUMNS) + repeatTo(line('a', ...COLUMNS.slice(1).fill('')), bytes),
    ],
    'bad items in one cell': [
      Lines,
      (bytes) => line('name', 'qty') + line(`"[${repeatTo('{},', bytes)}{}]"`, '1'),
    ],
    'bad cells under a long name': [
      list(object({}, { additionalProperties: { type: 'integer' } })),
      (bytes) => line(repeatTo('€', bytes / 4), 'b') + repeatTo(line('x', '1'), bytes / 4),
    ],
    'many names in each of the first rows': [
      Rows,
      (bytes) => repeatTo(line(...'x'.repeat(16_000)), bytes) + head,
    ],
  })
}

const part = (disposition: string, content: string, type = '') =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n${type && `Content-Type: ${type}\r\n`}\r\n${content}\r\n`
const nine = (item: string) => `[${Array<string>(9).fill(item).join()}]`
const BILLION_LAUGHS = `a: &a ${nine('[]')}\nb: &b ${nine('*a')}\nc: &c ${nine('*b')}\nd: &d ${nine('*c')}\ne: ${nine('*d')}`

/** Builds a CBOR or MessagePack list: a type byte, a four-byte count, and that many items. */
function binaryList(mark: number, item: number[], bytes: number): Buffer {
  const count = Math.floor(bytes / item.length)
  const head = Buffer.from([mark, 0, 0, 0, 0])
  head.writeUInt32BE(count, 1)
  return Buffer.concat([head, Buffer.alloc(count * item.length, Buffer.from(item))])
}

export const worstCases: WorstCase[] = [
  ...tables('text/csv', ','),
  ...tables('text/tab-separated-values', '\t'),
  ...workbookCases,
  ...casesOf('application/xml', {
    'spaces in a number': [Row, (bytes) => `<r><qty>1${repeatTo(' ', bytes)}x</qty></r>`],
    'spaces in a date': [Row, (bytes) => `<r><day>1${repeatTo(' ', bytes)}x</day></r>`],
    'spaces in a tag': [Row, (bytes) => `<r${repeatTo(' ', bytes)}/>`],
    references: [Row, (bytes) => `<r><name>${repeatTo('&#38;', bytes)}</name></r>`],
    'comments in text': [Row, (bytes) => `<r><name>${repeatTo('a<!---->', bytes)}</name></r>`],
    brackets: [Row, (bytes) => `<r><name><![CDATA[${repeatTo(']', bytes)}]]></name></r>`],
    attributes: [undefined, (bytes) => `<r${repeatWithKeys((key) => ` ${key}=""`, bytes)}/>`],
    namespaces: [
      undefined,
      (bytes) =>
        `<r${repeatWithKeys((key) => ` xmlns:${key}="u"`, bytes / 2)}>${repeatTo('<a xmlns:p="u"/>', bytes / 2)}</r>`,
    ],
    keys: [Open, (bytes) => `<r>${repeatWithKeys((key) => `<${key}/>`, bytes)}</r>`],
    'empty rows': [Rows, (bytes) => `<r>${repeatTo('<a/>', bytes)}</r>`],
    'dates in doubt': [Rows, (bytes) => `<r>${repeatTo('<a><day>3/4/2025</day></a>\n', bytes)}</r>`],
    nesting: [undefined, (bytes) => repeatTo('<a>', bytes)],
    'rows that are filled in': [Wide, (bytes) => `<r>${repeatTo('<a/>', bytes)}</r>`],
    'rows under a union of lists': [
      { anyOf: COLUMNS.slice(0, 8).map((name) => list(object({ [name]: text }, { required: [name] }))) },
      (bytes) => `<r>${repeatTo('<a/>', bytes)}</r>`,
    ],
    'numbers for keys': [undefined, (bytes) => `<r>${repeatTo('<a><_x0031_000/></a>', bytes)}</r>`],
  }),
  ...casesOf('application/yaml', {
    spaces: [Row, (bytes) => `qty: 1${repeatTo(' ', bytes)}x`],
    quotes: [Row, (bytes) => `name: '${repeatTo("''", bytes)}'`],
    'folded lines': [Row, (bytes) => `name: >\n${repeatTo(' a\n\n', bytes)}`],
    keys: [Open, (bytes) => repeatWithKeys((key) => `${key}: a\n`, bytes)],
    items: [list(text), (bytes) => `[${repeatTo('a,', bytes)}]`],
    anchors: [list(text), (bytes) => repeatWithKeys((key) => `- &${key} a\n- *${key}\n`, bytes)],
    'aliases of a long text': [
      list(text),
      (bytes) => `- &a ${repeatTo('x', bytes / 2)}\n${repeatTo('- *a\n', bytes / 2)}`,
    ],
    'aliases of a long number': [
      list({ type: 'number' }),
      (bytes) => `- &a 0.${repeatTo('0', bytes / 2)}\n${repeatTo('- *a\n', bytes / 2)}`,
    ],
    'aliases of a long key': [
      undefined,
      (bytes) => `- &a ${repeatTo('x', bytes / 2)}\n${repeatTo('- *a : 1\n', bytes / 2)}`,
    ],
    'aliases of a list': [
      undefined,
      (bytes) => `- &a [${repeatTo('1,', bytes / 2)}]\n${repeatTo('- *a\n', bytes / 2)}`,
    ],
    merges: [
      undefined,
      (bytes) =>
        `- &a {${repeatWithKeys((key) => `${key}: 1,`, bytes / 2)}}\n${repeatTo('- <<: *a\n', bytes / 2)}`,
    ],
    'merges of nothing': [
      undefined,
      (bytes) => `- &e {}\n- &a {<<: [${repeatTo('*e,', bytes / 2)}]}\n${repeatTo('- <<: *a\n', bytes / 2)}`,
    ],
    'dates in doubt': [Rows, (bytes) => repeatTo('- day: 3/4/2025\n', bytes)],
    nesting: [undefined, (bytes) => repeatTo('[', bytes)],
    'empty rows': [Rows, (bytes) => `[${repeatTo('{},', bytes)}]`],
    'empty pairs': [undefined, (bytes) => `[${repeatTo(':,', bytes)}]`],
    'numbers for keys': [undefined, (bytes) => `[${repeatTo('1000: 1,', bytes)}]`],
  }),
  ...casesOf('application/x-www-form-urlencoded', {
    spaces: [Row, (bytes) => `qty=1${repeatTo('+', bytes)}x`],
    escapes: [Row, (bytes) => `name=${repeatTo('%41', bytes)}`],
    'line breaks': [Row, (bytes) => `name=a${repeatTo(' \n', bytes)}`],
    ampersands: [Row, (bytes) => repeatTo('&', bytes)],
    keys: [Open, (bytes) => repeatWithKeys((key) => `${key}=${'v'.repeat(100)}&`, bytes)],
    'one key': [object({ a: list(text) }), (bytes) => repeatTo(`a=${'v'.repeat(102)}&`, bytes)],
    'high indexes': [undefined, (bytes) => repeatWithKeys((key) => `${key}[9999]=${'v'.repeat(95)}&`, bytes)],
    brackets: [undefined, (bytes) => `a${repeatTo('[', bytes)}=1`],
    'numbers for keys': [
      undefined,
      (bytes) => repeatWithKeys((key) => `${key}${'.1000.a'.repeat(60)}=1&`, bytes),
    ],
    'deep keys': [undefined, (bytes) => repeatWithKeys((key) => `${key}${'.a'.repeat(120)}=1&`, bytes)],
  }),
  ...casesOf('multipart/form-data; boundary=b', {
    parts: [Open, (bytes) => `${repeatWithKeys((key) => part(`name="${key}"`, 'v'.repeat(52)), bytes)}--b--`],
    files: [
      undefined,
      (bytes) =>
        `${repeatWithKeys((key) => part(`name="${key}"; filename="a"`, 'v'.repeat(38)), bytes)}--b--`,
    ],
    'parts with aliases': [
      object({}, { additionalProperties: object({}) }),
      (bytes) =>
        `${repeatWithKeys((key) => part(`name="${key}"`, BILLION_LAUGHS, 'application/yaml'), bytes)}--b--`,
    ],
    'parts with tables': [
      object({}, { additionalProperties: Rows }),
      (bytes) =>
        `${repeatWithKeys((key) => part(`name="${key}"; filename="a.csv"`, 'name,qty\nabcdefghijklmnopqrstuvw,1'), bytes)}--b--`,
    ],
    'boundaries inside lines': [Row, (bytes) => `${part('name="name"', repeatTo(' --b', bytes))}--b--`],
    'near boundaries': [Row, (bytes) => `${part('name="name"', repeatTo('\r\n--bb', bytes))}--b--`],
    'spaces in a header': [Row, (bytes) => `${part(`name="name"${repeatTo(' ', bytes)}x`, 'a')}--b--`],
    parameters: [
      Row,
      (bytes) => `${part(`name="name"${repeatWithKeys((key) => `; ${key}=1`, bytes)}`, 'a')}--b--`,
    ],
  }),
  ...casesOf('application/json', {
    keys: [Open, (bytes) => `{${repeatWithKeys((key) => `"${key}":1,`, bytes)}"a":1}`],
    'numbers as text': [list({ type: 'number' }), (bytes) => `[${repeatTo('"1",', bytes)}1]`],
    'empty rows': [Rows, (bytes) => `[${repeatTo('{},', bytes)}{}]`],
    nesting: [undefined, (bytes) => repeatTo('[', bytes / 2) + repeatTo(']', bytes / 2)],
    'numbers for keys': [undefined, (bytes) => `[${repeatTo('{"1000":1},', bytes)}{}]`],
    'a long key over a long list': [
      undefined,
      (bytes) => `{"${repeatTo('k', bytes / 2)}":[${repeatTo('1,', bytes / 2)}1]}`,
    ],
    'a key that is just allowed over a long list': [
      undefined,
      (bytes) => `{"${'k'.repeat(29)}":[${repeatTo('1,', bytes)}1]}`,
    ],
    'a long key over many keys': [
      undefined,
      (bytes) =>
        `{"${repeatTo('k', bytes / 2)}":{${repeatWithKeys((key) => `"${key}":1,`, bytes / 2)}"a":1}}`,
    ],
    'a deep list': [undefined, (bytes) => `${'['.repeat(120)}${repeatTo('1,', bytes)}1${']'.repeat(120)}`],
    'a list that is just not too deep': [
      undefined,
      (bytes) => `${'['.repeat(30)}${repeatTo('1,', bytes)}1${']'.repeat(30)}`,
    ],
    'a deep text of many lines': [
      undefined,
      (bytes) => `${'['.repeat(120)}"${repeatTo('a\\n', bytes)}"${']'.repeat(120)}`,
    ],
    'rows with keys of their own': [
      undefined,
      (bytes) => `[${repeatWithKeys((key) => `{"${key}":1},`, bytes)}{}]`,
    ],
    'links under a long relation': [
      undefined,
      (bytes) => `{"_links":{"${repeatTo('k', bytes / 2)}":[${repeatTo('1,', bytes / 2)}1]}}`,
    ],
  }),
  ...casesOf('application/x-ndjson', {
    'blank lines': [Rows, (bytes) => `${repeatTo(' \n', bytes)}{}`],
    'empty rows': [Rows, (bytes) => repeatTo('{}\n', bytes)],
  }),
  ...casesOf('application/cbor', {
    'empty rows': [Rows, (bytes) => binaryList(0x9a, [0xa0], bytes)],
    nesting: [undefined, (bytes) => Buffer.alloc(bytes, 0x81)],
    'numbers for keys': [undefined, (bytes) => binaryList(0x9a, [0xa1, 0x19, 0x03, 0xe8, 0], bytes)],
    'lists in lists': [
      undefined,
      (bytes) => binaryList(0x9a, [...Array<number>(99).fill(0x81), 0x80], bytes),
    ],
  }),
  ...casesOf('application/vnd.msgpack', {
    'empty rows': [Rows, (bytes) => binaryList(0xdd, [0x80], bytes)],
    nesting: [undefined, (bytes) => Buffer.alloc(bytes, 0x91)],
  }),
]
