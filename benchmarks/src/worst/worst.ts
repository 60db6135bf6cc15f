import { fileURLToPath } from 'node:url'
import Fastify, { type FastifyInstance } from 'fastify'
import conneg from 'fastify-conneg'
import { sendFirstMessage, launch, printTable, checkTarget } from '../measure.js'
import { longestBlock } from './hold.js'
import type { WorstCase } from './pieces.js'
import { worstCases } from './shapes.js'
import { XLSX } from './workbooks.js'

const SIZES = [100_000, 1_000_000] as const
const READERS = 'json xml csv tsv xlsx yaml ndjson cbor msgpack form multipart'.split(' ')
const WRITERS = [
  ...'json xml csv xlsx yaml ndjson cbor msgpack form application/hal+xml'.split(' '),
  ...['json', 'xml'].map((format) => `pretty ${format}`),
]
const MAX_RATIO = 15
const MAX_BLOCK_MS = { workbook: 125, other: 1000 }
/** A case gets extra rounds only while its ratio is near the limit. */
const ROUNDS = { least: 3, most: 9, past: 12 }
/** A time below this many milliseconds is mostly request overhead and noise. */
const NOISE_FLOOR_MS = 2

interface Outcome {
  status: number
  /** The median of each round's ratio of the times for the two sizes. */
  ratio: number | undefined
  /** The longest blocks of the event loop for the large size, in milliseconds. */
  read: number
  projected: number
  written: { writer: string; hold: number } | undefined
  /** The writers that refuse the data. */
  refusing: string[]
}

const median = (values: readonly number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!

/** Each parsed body is added to `kept`. The writers' routes have no schema, and send the first body in `kept`. */
async function createApp(worstCase: WorstCase, kept: unknown[]): Promise<FastifyInstance> {
  const app = Fastify()
  await app.register(conneg, { projections: { staff: [] } })
  const options = { consumes: READERS, schema: worstCase.schema ? { body: worstCase.schema } : {} }
  app.post('/', options, ({ body }) => kept.push(body))
  app.post('/projected', { ...options, projection: () => undefined }, () => 0)
  WRITERS.forEach((writer, index) => {
    const [produces, pretty] = [writer.replace('pretty ', ''), writer.startsWith('pretty')]
    app.get(`/${index}`, { produces, pretty }, () => kept[0])
  })
  return app
}

/**
 * Posts a case at both sizes in turn, so that drift in the machine's speed affects both. Small bodies are sent ten at a
 * time and kept, so that the garbage collector has the same work at both sizes. No round pays for the garbage of the
 * previous round.
 */
async function measure(worstCase: WorstCase): Promise<Outcome> {
  const kept: unknown[] = []
  const app = await createApp(worstCase, kept)
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const payloads = SIZES.map((bytes) => Buffer.from(worstCase.make(bytes)))
  const headers = { 'content-type': worstCase.type }
  const post = (size: 0 | 1, url = '/') =>
    app.inject({ method: 'POST', url, payload: payloads[size]!, headers })
  async function time(size: 0 | 1): Promise<number> {
    const count = SIZES[1] / SIZES[size]
    kept.length = 0
    gc!()
    const start = performance.now()
    for (let sent = 0; sent < count; sent++) await post(size)
    return (performance.now() - start) / count
  }

  gc!()
  const [, projected] = await longestBlock(() => post(1, '/projected'))
  gc!()
  const [{ statusCode: status }, read] = await longestBlock(() => post(1))
  const refusing: string[] = []
  let written: Outcome['written']
  for (const [index, writer] of kept.length > 0 ? WRITERS.entries() : []) {
    gc!()
    const [code, hold] = await longestBlock(() => drain(`${origin}/${index}`))
    if (code !== 200) refusing.push(writer)
    if (hold > (written?.hold ?? 0)) written = { writer, hold }
  }

  // Workbooks get no ratio, because a small one may decompress to as much as a large one.
  const ratios: number[] = []
  while (
    worstCase.type !== XLSX &&
    ratios.length < (median(ratios) > ROUNDS.past ? ROUNDS.most : ROUNDS.least)
  ) {
    const small = Math.max(await time(0), NOISE_FLOOR_MS)
    ratios.push((await time(1)) / small)
  }
  await app.close()
  return { status, ratio: median(ratios), read, projected, written, refusing }
}

async function drain(url: string): Promise<number> {
  const response = await fetch(url)
  await response.body?.pipeTo(new WritableStream())
  return response.status
}

const labelOf = ({ type, name }: WorstCase) =>
  `${type === XLSX ? 'xlsx' : /\/([^;]+)/.exec(type)![1]}: ${name}`

function rowOf(
  worstCase: WorstCase,
  { status, ratio, read, projected, written, refusing }: Outcome,
): string[] {
  const limit = worstCase.type === XLSX ? MAX_BLOCK_MS.workbook : MAX_BLOCK_MS.other
  const isWithinLimits = Math.max(read, projected) <= limit && (written?.hold ?? 0) <= MAX_BLOCK_MS.other
  return [
    labelOf(worstCase),
    String(status),
    ratio?.toFixed(1) ?? '',
    read.toFixed(0),
    projected.toFixed(0),
    written ? `${written.hold.toFixed(0)} ${written.writer}` : '',
    checkTarget('all', isWithinLimits && (ratio ?? 0) <= MAX_RATIO && status < 500),
    refusing.join(', '),
  ]
}

/**
 * Runs each case in its own process with a 256 MB heap. A case that runs out of memory fails the run. `worst:yaml keys`
 * runs only the cases whose label has those words.
 */
export async function worst(only = ''): Promise<void> {
  const chosen = worstCases.filter((worstCase) =>
    only.split(' ').every((word) => labelOf(worstCase).includes(word)),
  )
  if (chosen.length === 0) throw new Error(`No shape has the words "${only}" in its label.`)
  const rows = []
  for (const worstCase of chosen) {
    const flags = ['--max-old-space-size=256', '--expose-gc']
    try {
      const { child, message } = await launch<Outcome>(new URL(import.meta.url), [labelOf(worstCase)], flags)
      child.kill()
      rows.push(rowOf(worstCase, message))
    } catch {
      rows.push([labelOf(worstCase), 'ended', '', '', '', '', checkTarget('all', false), ''])
    }
  }
  printTable(`The ${chosen.length} worst shapes, with the longest hold of the event loop in milliseconds`, [
    ['', 'Status', '1 MB / 100 kB', 'Read', 'Projected', 'Slowest writer', 'Targets', 'Writers that refuse'],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  sendFirstMessage(await measure(worstCases.find((worstCase) => labelOf(worstCase) === process.argv[2])!))
