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
const MOST_RATIO = 15
const MOST_MILLISECONDS = 1000
/** A shape gets the further rounds only while its ratio is near the limit. */
const ROUNDS = { least: 3, most: 9, past: 12 }
/** A time below this many milliseconds is mostly that of the request around the body, and of chance. */
const FLOOR = 2

interface Outcome {
  statuses: number[]
  /** The medians for each size, in milliseconds. */
  small: number
  large: number
  /** The median of each round's ratio. */
  ratio: number
  slowest: number
}

const median = (values: readonly number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!

/**
 * Posts a shape at both sizes in turn, so that a drift in the machine's speed meets both. Small bodies go ten at a time and
 * are kept, so that the collector has as much to move at both sizes, and no round pays for the garbage of the one before.
 */
async function measure(shape: Shape): Promise<Outcome> {
  const app = Fastify()
  await app.register(conneg)
  const kept: unknown[] = []
  app.post('/', { consumes: READERS, schema: shape.schema ? { body: shape.schema } : {} }, ({ body }) =>
    kept.push(body),
  )
  await app.ready()
  const payloads = SIZES.map((bytes) => Buffer.from(shape.make(bytes)))
  const statuses: number[] = []
  async function time(size: 0 | 1): Promise<number> {
    const request = { url: '/', payload: payloads[size]!, headers: { 'content-type': shape.type } }
    const count = SIZES[1] / SIZES[size]
    kept.length = 0
    gc!()
    const start = performance.now()
    for (let sent = 0; sent < count; sent++)
      statuses[size] = (await app.inject({ method: 'POST', ...request })).statusCode
    return (performance.now() - start) / count
  }

  // The first body warms the code up, and counts only towards the slowest.
  const first = await time(1)
  const [small, large]: [number[], number[]] = [[], []]
  const ratio = () => median(large.map((each, round) => each / Math.max(small[round]!, FLOOR)))
  const isSettled = () => large.length >= (ratio() > ROUNDS.past ? ROUNDS.most : ROUNDS.least)
  while (!isSettled()) {
    small.push(await time(0))
    large.push(await time(1))
  }
  await app.close()
  return {
    statuses,
    small: median(small),
    large: median(large),
    ratio: ratio(),
    slowest: Math.max(first, ...large),
  }
}

const labelOf = ({ type, name }: Shape) =>
  `${type.endsWith('.sheet') ? 'xlsx' : /\/([^;]+)/.exec(type)![1]}: ${name}`

/** The shapes that have each word of `only` in their labels. */
function shapesFor(only: string): Shape[] {
  return shapes.filter((shape) => only.split(' ').every((word) => labelOf(shape).includes(word)))
}

/** Each format has a process of its own, with a heap of 256 MB. One that runs out of it fails the run. `worst:yaml keys` runs one shape. */
export async function worst(only = ''): Promise<void> {
  const chosen = shapesFor(only)
  if (chosen.length === 0) throw new Error(`No shape has the words "${only}" in its label.`)
  const rows = []
  for (const type of new Set(chosen.map((shape) => shape.type))) {
    const flags = ['--max-old-space-size=256', '--expose-gc']
    const { child, message } = await launch<[string, Outcome][]>(
      new URL(import.meta.url),
      [type, only],
      flags,
    )
    child.kill()
    for (const [label, { statuses, small, large, ratio, slowest }] of message) {
      const isMet = ratio <= MOST_RATIO && slowest <= MOST_MILLISECONDS && [200, 400].includes(statuses[1]!)
      const figures = [small.toFixed(1), large.toFixed(1), ratio.toFixed(1), slowest.toFixed(0)]
      rows.push([label, statuses.join(', '), ...figures, verdict('15 times, 1 s', isMet)])
    }
  }
  printTable('The worst shapes for each reader, in milliseconds', [
    ['', 'Status', '100 kB', '1 MB', 'Ratio', 'Slowest 1 MB', 'Target'],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [type, only = ''] = process.argv.slice(2)
  const outcomes = []
  for (const shape of shapesFor(only))
    if (shape.type === type) outcomes.push([labelOf(shape), await measure(shape)])
  announce(outcomes)
}
