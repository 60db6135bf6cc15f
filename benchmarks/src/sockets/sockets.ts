import { XMLBuilder } from 'fast-xml-parser'
import { checkHolds, film, films } from '../films.js'
import { report, type Rates } from '../measure.js'
import { contest } from './contest.js'
import type { Call } from './load.js'

const JSON_TYPE = 'application/json'
const XML = 'application/xml'

const one = film(1)
const list = films(100)
const get = (path: string, accept: Call['accept']): Call => ({ path, accept })
const post = (path: string, contentType: string, body: string): Call => ({
  method: 'POST',
  path,
  accept: JSON_TYPE,
  contentType,
  body,
})
const newHeaders = Array.from(
  { length: 20_000 },
  (_, index) => `application/json, application/x-${index};q=0.9, */*;q=0.1`,
)

const calls = {
  one: get('/one', JSON_TYPE),
  newAccept: get('/one', newHeaders),
  postOne: post('/one', JSON_TYPE, JSON.stringify(one)),
  list: get('/list', JSON_TYPE),
  listXml: get('/list', XML),
  postXml: post('/list', XML, new XMLBuilder().build({ items: { item: list } })),
  projected: get('/projected', JSON_TYPE),
  unprojected: get('/unprojected', JSON_TYPE),
  projectedXml: get('/projected', XML),
  unprojectedXml: get('/unprojected', XML),
}

const comparisons = [
  { label: 'Control, 1 record: bare Fastify / another bare Fastify', of: 'control one', to: 'bare one' },
  { label: 'JSON out, 1 record / bare Fastify', of: 'preset one', to: 'bare one', atLeast: 0.95 },
  { label: 'The same, with a new Accept header each time', of: 'preset newAccept', to: 'bare newAccept' },
  { label: 'JSON in and out, 1 record / bare Fastify', of: 'preset postOne', to: 'bare postOne' },
  { label: 'JSON out, 100 records / bare Fastify', of: 'preset list', to: 'bare list' },
  {
    label: "XML out, 100 records / bare Fastify's JSON",
    of: 'preset listXml',
    to: 'bare list',
    atLeast: 0.85,
  },
  {
    label: 'XML out, 100 records / accepts-serializer stack',
    of: 'preset listXml',
    to: 'stack listXml',
    atLeast: 3,
  },
  { label: 'XML out, 100 records / Express and xmlbuilder2', of: 'preset listXml', to: 'express listXml' },
  {
    label: 'XML in, 100 records / accepts-serializer stack',
    of: 'preset postXml',
    to: 'stack postXml',
    atLeast: 4,
  },
  { label: 'JSON out, 1 record / Express res.format', of: 'preset one', to: 'express one' },
  {
    label: 'JSON under a projection / the plain schema',
    of: 'preset projected',
    to: 'preset unprojected',
    atLeast: 0.95,
  },
  {
    label: 'XML under a projection / the plain schema',
    of: 'preset projectedXml',
    to: 'preset unprojectedXml',
    atLeast: 0.95,
  },
]

/** Throws unless a server's answer to a call holds the films that it should. */
async function check(port: number, { method, path, accept, contentType = '', body }: Call): Promise<void> {
  const headers = { accept: [accept].flat()[0]!, ...(body && { 'content-type': contentType }) }
  const response = await fetch(`http://127.0.0.1:${port}${path}?echo`, { method, headers, body })
  const type = response.headers.get('content-type')!
  if (!headers.accept.startsWith(type.split(';')[0]!))
    throw new Error(`${path} gave ${type} for ${headers.accept}.`)
  checkHolds(await response.text(), path === '/one' ? one : list)
}

/**
 * Requests a second over loopback. Each server is a process of its own, and this one sends the load. Each comparison has
 * servers of its own, since code that has seen more kinds of request is optimised less well.
 */
export async function sockets(filter = ''): Promise<void> {
  const rates: Rates = new Map()
  const chosen = comparisons.filter(({ label }) => label.includes(filter))
  for (const { label, of, to } of chosen) {
    const contenders = [of, to].map((name) => {
      const [server, call] = name.split(' ') as [string, keyof typeof calls]
      return { name: `${label}: ${name}`, server, call: calls[call], check }
    })
    // Far-apart figures need less evidence, and a floor on one record needs most.
    const generations = /stack|express/.test(to) ? 2 : to === 'bare one' ? 10 : 4
    for (const [name, figures] of await contest(contenders, generations)) rates.set(name, figures)
  }
  report(
    'Over sockets: the ratio of requests a second',
    rates,
    chosen.map((each) => ({ ...each, of: `${each.label}: ${each.of}`, to: `${each.label}: ${each.to}` })),
  )
}
