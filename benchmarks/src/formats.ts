import { deepStrictEqual } from 'node:assert'

import { Busboy } from '@fastify/busboy'
import { Encoder } from 'cbor-x'
import {
  atom,
  cbor,
  csv,
  form,
  hal,
  jsonp,
  msgpack,
  multipart,
  ndjson,
  rss,
  tsv,
  yaml,
  type Converter,
} from 'fastify-conneg'
import * as jsYaml from 'js-yaml'
import { Packr } from 'msgpackr'
import Papa from 'papaparse'
import { parse as parseQuery, stringify as stringifyQuery } from 'picoquery'
import { convert, create } from 'xmlbuilder2'
import { codecOf, type Codec } from './codec.js'
import { films, listSchema, type Film } from './films.js'
import { timeFunctions, report, type Comparison } from './measure.js'

/** How a bare library writes and reads the records. */
interface Peer {
  library: string
  write?: (codec: Codec) => () => unknown
  read?: (bytes: Buffer) => unknown
}

const list = films(100)
const formSchema = { type: 'object', properties: { films: listSchema } }
const encoder = new Encoder({ useRecords: false, variableMapSize: true })
const packer = new Packr({ useRecords: false, variableMapSize: true })
const nesting = { nesting: true, nestingSyntax: 'index' } as const

const table = (delimiter: string): Peer => ({
  library: 'papaparse',
  write: () => () => Papa.unparse(list, { delimiter }),
  read: (bytes) =>
    Papa.parse(bytes.toString(), {
      header: true,
      skipEmptyLines: true,
      dynamicTyping: (field) => field !== 'code',
    }).data,
})

/** xmlbuilder2 writes the same feed as the suite, from an object that is prepared in advance. */
const feed: Peer = {
  library: 'xmlbuilder2',
  write({ body }) {
    const tree = convert(body.toString(), { format: 'object' })
    return () => create(tree).end()
  },
}

const json: Peer = { library: 'JSON', write: () => () => JSON.stringify(list) }

const peers: [Converter, Peer][] = [
  [csv(), table(',')],
  [tsv(), table('\t')],
  [
    yaml(),
    {
      library: 'js-yaml',
      write: () => () => jsYaml.dump(list, { noRefs: true }),
      read: (bytes) => jsYaml.load(bytes.toString()),
    },
  ],
  [
    ndjson(),
    {
      library: 'JSON',
      write: () => () => list.map((row) => `${JSON.stringify(row)}\n`).join(''),
      read: (bytes) =>
        bytes
          .toString()
          .trimEnd()
          .split('\n')
          .map((line) => JSON.parse(line) as unknown),
    },
  ],
  [
    cbor(),
    {
      library: 'cbor-x',
      write: () => () => encoder.encode(list),
      read: (bytes) => encoder.decode(bytes) as unknown,
    },
  ],
  [
    msgpack(),
    {
      library: 'msgpackr',
      write: () => () => packer.pack(list),
      read: (bytes) => packer.unpack(bytes) as unknown,
    },
  ],
  [atom(), feed],
  [rss(), feed],
  [hal(), json],
  [jsonp(), json],
]

function readWithBusboy(type: string, body: Buffer): Promise<Record<string, string>> {
  return new Promise((resolve, reject) => {
    const fields: Record<string, string> = {}
    const parser = new Busboy({ headers: { 'content-type': type } })
    parser
      .on('field', (name, value) => (fields[name] = value))
      .on('finish', () => resolve(fields))
      .on('error', reject)
      .end(body)
  })
}

/** Compares the writer and reader of each format other than XML with a bare library, on 100 records. */
export async function formats(only = ''): Promise<void> {
  const actions: Record<string, () => unknown> = {}
  const comparisons: Comparison[] = []
  const compare = (label: string, ours: () => unknown, theirs: () => unknown) => {
    if (!label.includes(only)) return
    Object.assign(actions, { [label]: ours, [`${label} peer`]: theirs })
    comparisons.push({ label, of: `${label} peer`, to: label, atMost: 1.5 })
  }

  for (const [converter, { library, write, read }] of peers) {
    const codec = await codecOf(converter, listSchema, list)
    if (write) compare(`Writing ${converter.name} / ${library}`, codec.write, write(codec))
    if (!read) continue
    for (const result of [codec.read(), read(codec.body)]) deepStrictEqual(result, list)
    compare(`Reading ${converter.name} / ${library}`, codec.read, () => read(codec.body))
  }

  const fields = list.flatMap((film, index) =>
    Object.entries(film).map(([key, value]): [string, string] => [`films[${index}][${key}]`, String(value)]),
  )
  const query = fields.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join('&')
  const encoded = await codecOf(
    form(),
    formSchema,
    { films: list },
    { type: 'application/x-www-form-urlencoded', body: Buffer.from(query) },
  )
  const parse = () => parseQuery(encoded.body.toString(), nesting) as { films: Film[] }
  deepStrictEqual([encoded.read(), parse().films[99]!.title], [{ films: list }, list[99]!.title])
  compare('Writing form / picoquery', encoded.write, () => stringifyQuery({ films: list }, nesting))
  compare('Reading form / picoquery', encoded.read, parse)

  const parts = new FormData()
  for (const [name, value] of fields) parts.append(name, value)
  const response = new Response(parts)
  const sent = {
    type: response.headers.get('content-type')!,
    body: Buffer.from(await response.arrayBuffer()),
  }
  const upload = await codecOf(multipart(), formSchema, undefined, sent)
  deepStrictEqual(
    [await upload.read(), await readWithBusboy(sent.type, sent.body)],
    [{ films: list }, Object.fromEntries(fields)],
  )
  compare('Reading multipart / busboy', upload.read, () => readWithBusboy(sent.type, sent.body))

  report(
    'Other formats in this process, 100 records: the ratio of times',
    await timeFunctions(actions, 11, 50),
    comparisons,
  )
}
