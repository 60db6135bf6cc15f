import { report, type Rates } from '../measure.js'
import { order, orders, ordersUpTo, page, sparse, varied } from '../orders.js'
import { measureContenders, type Contender } from './contest.js'
import type { Call } from './load.js'
import { assertSameData, TYPES, writers, type Format } from './texts.js'

const many = ordersUpTo(10_000)

type Side = Omit<Contender, 'name'>

function side(server: string, call: Call, format: Format, expected: unknown): Side {
  const { method, path, contentType = '', body } = call
  async function check(port: number): Promise<void> {
    const headers = { accept: [call.accept].flat()[0]!, ...(body && { 'content-type': contentType }) }
    const response = await fetch(`http://127.0.0.1:${port}${path}${body ? '?echo' : ''}`, {
      method,
      headers,
      body,
    })
    const type = response.headers.get('content-type')!
    if (!type.startsWith(TYPES[format])) throw new Error(`${path} gave ${type} for ${headers.accept}.`)
    assertSameData(await response.text(), format, expected)
  }
  return { server, call, check }
}

function get(server: string, path: string, format: Format = 'json', expected: unknown = orders): Side {
  const pace = expected === many ? { connections: 2, milliseconds: 300 } : {}
  return side(server, { path, accept: TYPES[format], ...pace }, format, expected)
}

function post(
  server: string,
  path: string,
  format: keyof typeof writers = 'json',
  data: unknown = orders,
): Side {
  const body = writers[format](data as typeof orders)
  return side(
    server,
    { method: 'POST', path, accept: TYPES.json, contentType: TYPES[format], body },
    'json',
    data,
  )
}

const one = order(1)
const withoutNulls = sparse.value.map((each) => ({ ...each, note: each.note ?? undefined }))
const withoutPaid = orders.map((each) => ({ ...each, paid: undefined }))
const accept = Array.from(
  { length: 20_000 },
  (_, index) => `application/json, application/x-${index};q=0.9, */*;q=0.1`,
)
const newAccept = (server: string) => side(server, { path: '/one', accept }, 'json', one)

const bareOne = get('bare', '/one', 'json', one)
const bareList = get('bare', '/list')
const bareSparse = get('bare', '/sparse', 'json', sparse.value)
const barePost = post('bare', '/list')
const xmlOut = get('preset', '/list', 'xml')

/** The second side is bare Fastify's JSON, unless the label names another after a slash. */
const comparisons: [label: string, of: Side, to: Side, atLeast?: number][] = [
  ['Control, one record: another bare Fastify', get('control', '/one', 'json', one), bareOne],
  ['One record, JSON', get('preset', '/one', 'json', one), bareOne, 0.95],
  ['One record, JSON, with produces', get('preset', '/declared-one', 'json', one), bareOne, 0.95],
  ['One record, XML', get('preset', '/one', 'xml', one), bareOne, 0.9],
  ['One record, a new Accept each time', newAccept('preset'), newAccept('bare')],
  [
    'One record, posted and sent back',
    post('preset', '/one', 'json', one),
    post('bare', '/one', 'json', one),
  ],
  ['JSON out, nothing declared', get('preset', '/list'), bareList, 0.95],
  ['JSON out, with produces', get('preset', '/formats'), bareList, 1.3],
  ['JSON out, with produces and an onSend hook', get('preset', '/hooked'), get('bare', '/hooked'), 0.96],
  ['JSON out, omitNulls', get('preset', '/sparse', 'json', withoutNulls), bareSparse, 0.9],
  ['JSON out, ?exclude=', get('preset', '/fields?exclude=paid', 'json', withoutPaid), bareList, 0.9],
  ['JSON out, a projection', get('preset', '/projected'), bareList, 0.95],
  ['XML out, plain', xmlOut, bareList, 1.5],
  [
    'XML out, a Date and unions',
    get('preset', '/varied', 'xml', varied.value),
    get('bare', '/varied', 'json', varied.value),
    0.9,
  ],
  ['XML out, omitNulls', get('preset', '/sparse', 'xml', withoutNulls), bareSparse, 0.9],
  ['XML out, ?exclude=', get('preset', '/fields?exclude=paid', 'xml', withoutPaid), bareList, 0.9],
  ['XML out, a projection', get('preset', '/projected', 'xml'), bareList, 0.95],
  ['XML out, an onSend hook', get('preset', '/hooked', 'xml'), get('bare', '/hooked')],
  ["XML out, Zod / Zod's JSON", get('preset', '/zod', 'xml'), get('bare', '/zod'), 0.85],
  ['XML out, no schema', get('preset', '/schemaless', 'xml'), get('bare', '/schemaless'), 0.5],
  [
    'XML out, 10,000 streamed rows / the same array',
    get('preset', '/rows', 'xml', many),
    get('preset', '/many', 'xml', many),
    0.67,
  ],
  ['XML out / the stack', xmlOut, get('stack', '/list', 'xml'), 3],
  ['CSV out', get('preset', '/page', 'csv'), get('bare', '/page', 'json', page.value), 1.3],
  ['NDJSON out', get('preset', '/formats', 'ndjson'), bareList, 1.3],
  ['YAML out', get('preset', '/formats', 'yaml'), bareList, 0.5],
  ['JSON in, with consumes', post('preset', '/formats'), barePost, 0.95],
  ['XML in, plain', post('preset', '/formats', 'xml'), barePost, 1.3],
  ['XML in / the stack', post('preset', '/formats', 'xml'), post('stack', '/list', 'xml'), 4],
  ['CSV in', post('preset', '/formats', 'csv'), barePost, 1.1],
  ['YAML in', post('preset', '/formats', 'yaml'), barePost],
]

/**
 * Measures requests per second over loopback. Each server runs in its own process, and this process sends the load.
 * Each comparison gets new servers, because V8 optimises code less well after it has seen many kinds of request.
 */
export async function sockets(filter = ''): Promise<void> {
  const rates: Rates = new Map()
  const chosen = comparisons.filter(([label]) => label.includes(filter))
  for (const [label, of, to] of chosen) {
    const contenders = [
      { name: `${label}: of`, ...of },
      { name: `${label}: to`, ...to },
    ]
    // Large differences need fewer generations. Single records and request bodies vary most between processes.
    const generations = to.server === 'stack' ? 1 : to === bareOne || to === barePost ? 7 : 3
    for (const [name, figures] of await measureContenders(contenders, generations)) rates.set(name, figures)
  }
  report(
    "Over sockets: the ratio of requests a second to bare Fastify's JSON",
    rates,
    chosen.map(([label, , , atLeast]) => ({ label, of: `${label}: of`, to: `${label}: to`, atLeast })),
  )
}
