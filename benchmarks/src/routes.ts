import { fileURLToPath } from 'node:url'
import type { FastifyInstance } from 'fastify'
import {
  sendFirstMessage,
  retainedBytes,
  interleave,
  launch,
  printTable,
  report,
  checkTarget,
} from './measure.js'

// Measures the start-up time and the memory of a route with 50 properties and five formats.

const ROUTES = 500
const ACCEPTS = [
  'application/json',
  'application/xml',
  'text/csv',
  'application/yaml',
  'application/x-ndjson',
]
const SCALARS = Object.entries({ string: 'text', integer: 7, number: 1.5, boolean: true })

function members(route: number, count: number, pick: (scalar: [string, unknown]) => unknown) {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`p${route}_${index}`, pick(SCALARS[index % 4]!)]),
  )
}

/** Each route has a schema of its own, with 40 properties and 10 more in a nested object. */
async function createApp(kind: string, routes: number, rows: number): Promise<FastifyInstance> {
  const app = (await import('fastify')).default()
  if (kind === 'suite') await app.register((await import('fastify-conneg')).default)
  const object = (properties: object) => ({ type: 'object', properties })
  for (let route = 0; route < routes; route++) {
    const typed = (count: number) => members(route, count, ([type]) => ({ type }))
    const filled = (count: number) => members(route, count, ([, value]) => value)
    const items = object({ ...typed(40), nested: object(typed(10)) })
    const list = Array<object>(rows).fill({ ...filled(40), nested: filled(10) })
    app.get(
      `/${route}`,
      {
        produces: ['json', 'xml', 'csv', 'yaml', 'ndjson'],
        schema: { response: { 200: { type: 'array', items } } },
      },
      async () => list,
    )
  }
  await app.ready()
  return app
}

async function requestAll(app: FastifyInstance, routes: number[]): Promise<void> {
  for (const route of routes)
    for (const accept of ACCEPTS) {
      const { statusCode, body } = await app.inject({ url: `/${route}`, headers: { accept } })
      if (statusCode !== 200 || !body.includes('text'))
        throw new Error(`/${route} gave ${body} for ${accept}.`)
    }
}

const upTo = (count: number) => [...Array(count).keys()]

/**
 * Measures two times in milliseconds, both from before the suite's import: until the app is ready, and until each route
 * has answered five times.
 */
async function measureStartup(kind: string) {
  await import('fastify')
  const begun = performance.now()
  const app = await createApp(kind, ROUTES, 1)
  const ready = performance.now() - begun
  await requestAll(app, upTo(ROUTES))
  return { ready, answered: performance.now() - begun }
}

/** Measures the kilobytes that a route gains by answering. One route runs first, to load what all routes share. */
async function measureMemory(kind: string, rows: number) {
  const app = await createApp(kind, 101, rows)
  await requestAll(app, [100])
  const before = retainedBytes()
  await requestAll(app, upTo(100))
  const kilobytes = (retainedBytes() - before) / 100 / 1000
  await app.close()
  return { kilobytes }
}

async function run<Message>(...args: string[]): Promise<Message> {
  const { child, message } = await launch<Message>(new URL(import.meta.url), args, ['--expose-gc'])
  child.kill()
  return message
}

export async function routes(): Promise<void> {
  const rates = new Map<string, number[]>()
  const timed = (kind: string) => async () => {
    const { ready, answered } = await run<Awaited<ReturnType<typeof measureStartup>>>(kind)
    rates.set(`${kind} answered`, [...(rates.get(`${kind} answered`) ?? []), 1000 / answered])
    return 1000 / ready
  }
  await interleave({ bare: timed('bare'), suite: timed('suite') }, 7, rates)
  report('500 routes of 50 properties, with the import: the ratio of times', rates, [
    { label: 'Until ready / bare Fastify', of: 'bare', to: 'suite', atMost: 1.5 },
    {
      label: 'Until each has answered in five formats / five times in JSON',
      of: 'bare answered',
      to: 'suite answered',
      atMost: 1.5,
    },
  ])

  const table = [['', 'The suite', 'Bare Fastify', 'Target']]
  for (const [rows, atMost] of [
    [1, 200],
    [100, undefined],
  ] as const) {
    const weight = async (kind: string) => (await run<{ kilobytes: number }>(kind, String(rows))).kilobytes
    const [suite, bare] = [await weight('suite'), await weight('bare')]
    const target = atMost ? checkTarget(`at most ${atMost}`, suite <= atMost) : ''
    table.push([`Lists of ${rows}`, suite.toFixed(0), bare.toFixed(0), target])
  }
  printTable('The kilobytes that such a route gains by answering in five formats', table)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [kind = '', rows] = process.argv.slice(2)
  sendFirstMessage(rows ? await measureMemory(kind, Number(rows)) : await measureStartup(kind))
}
