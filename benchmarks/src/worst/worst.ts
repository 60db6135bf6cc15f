import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { announce, launch, printTable, verdict } from '../measure.js'
import { shapes, type Shape } from './shapes.js'

const SIZES = [100_000, 1_000_000] as const
const READERS = [
  'json',
  'xml',
  'csv',
  'tsv',
  'xlsx',
  'yaml',
  'ndjson',
  'cbor',
  'msgpack',
  'form',
  'multipart',
]
const ROUNDS = 5
/** A time below this many milliseconds is mostly that of the request around the body, and of chance. */
const FLOOR = 2

interface Outcome {
  status: number
  /** The least of the rounds, in milliseconds. */
  least: number
  most: number
}

/** Posts a shape at each size. Small bodies go ten at a time and are kept, so that the collector has as much to move at both sizes. */
async function measure(shape: Shape): Promise<Outcome[]> {
  const app = Fastify()
  await app.register(conneg)
  const kept: unknown[] = []
  app.post('/', { consumes: READERS, schema: shape.schema ? { body: shape.schema } : {} }, ({ body }) =>
    kept.push(body),
  )
  const outcomes = []
  for (const bytes of SIZES) {
    const request = { payload: Buffer.from(shape.make(bytes)), headers: { 'content-type': shape.type } }
    const count = SIZES[1] / bytes
    const times = []
    let status = 0
    for (let round = 0; round < ROUNDS; round++) {
      kept.length = 0
      const start = performance.now()
      for (let sent = 0; sent < count; sent++)
        status = (await app.inject({ method: 'POST', url: '/', ...request })).statusCode
      times.push((performance.now() - start) / count)
    }
    outcomes.push({ status, least: Math.min(...times), most: Math.max(...times) })
  }
  return outcomes
}

/** Each shape has a process of its own, with a heap of 256 MB. One that runs out of it fails the run. */
export async function worst(only = ''): Promise<void> {
  const rows = []
  for (const [index, { type, name }] of shapes.entries()) {
    const label = `${/\/([^;]+)/.exec(type)![1]}: ${name}`
    if (!label.includes(only)) continue
    const { child, message } = await launch<[Outcome, Outcome]>(
      new URL(import.meta.url),
      [String(index)],
      ['--max-old-space-size=256'],
    )
    child.kill()
    const [small, large] = message
    const ratio = large.least / Math.max(small.least, FLOOR)
    rows.push([
      label,
      `${small.status}, ${large.status}`,
      small.least.toFixed(1),
      large.least.toFixed(1),
      ratio.toFixed(1),
      large.most.toFixed(0),
      verdict('15 times, 1 s', ratio <= 15 && large.most <= 1000 && [200, 400].includes(large.status)),
    ])
  }
  printTable('The worst shapes for each reader, in milliseconds', [
    ['', 'Status', '100 kB', '1 MB', 'Ratio', 'Slowest 1 MB', 'Target'],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  announce(await measure(shapes[Number(process.argv[2])]!))
