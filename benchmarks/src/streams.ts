import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { film, listSchema } from './films.js'
import {
  sendFirstMessage,
  retainedBytes,
  launch,
  MEGABYTE,
  nextMessage,
  printTable,
  checkTarget,
} from './measure.js'

const FORMATS = ['json', 'ndjson', 'xml', 'csv']
/** The retained memory of two runs of the same stream can differ by this many MB. */
const NOISE = 2

/** Memory in MB above that of the idle server, measured just before the last row. */
interface Growth {
  /** The peak resident memory. It includes garbage that V8 has not collected yet. */
  peak: number
  /** The heap and buffers that remain after a full garbage collection. */
  held: number
}

async function serve(): Promise<void> {
  const app = Fastify()
  let growth: Growth | undefined
  await app.register(conneg, { strategies: ['parameter'] })
  app.get<{ Params: { rows: number } }>(
    '/:rows',
    { produces: FORMATS, schema: { response: { 200: listSchema } } },
    async function* (request) {
      const rows = Number(request.params.rows)
      for (let id = 1; id < rows; id++) yield film(id)
      growth = {
        peak: (process.resourceUsage().maxRSS * 1024 - idle.resident) / MEGABYTE,
        held: (retainedBytes() - idle.held) / MEGABYTE,
      }
      yield film(rows)
    },
  )
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const idle = { held: retainedBytes(), resident: process.memoryUsage.rss() }
  process.on('message', () => process.send!(growth!))
  sendFirstMessage({ origin })
}

/** Streams rows from a new server to a client that stalls for a second and then pauses after every 256 kB.  */
async function growthFor(format: string, rows: number): Promise<Growth> {
  const { child, message } = await launch<{ origin: string }>(new URL(import.meta.url), [], ['--expose-gc'])
  const [response] = (await once(get(`${message.origin}/${rows}?format=${format}`), 'response')) as [
    IncomingMessage,
  ]
  await sleep(1000)
  let bytesSincePause = 0
  let tail: Buffer = Buffer.alloc(0)
  for await (const chunk of response as AsyncIterable<Buffer>) {
    tail = Buffer.concat([tail, chunk.subarray(-200)]).subarray(-200)
    if ((bytesSincePause += chunk.length) < MEGABYTE / 4) continue
    bytesSincePause = 0
    await sleep(4)
  }
  if (!tail.includes(film(rows).summary)) throw new Error(`The ${format} stream lacks its last row.`)
  child.send({})
  const growth = await nextMessage<Growth>(child)
  child.kill()
  return growth
}

export async function streams(): Promise<void> {
  const rows = []
  for (const format of FORMATS) {
    const [million, tenMillion] = [await growthFor(format, 1_000_000), await growthFor(format, 10_000_000)]
    rows.push([
      format,
      ...[million, tenMillion].flatMap(({ peak, held }) => [peak.toFixed(0), held.toFixed(1)]),
      checkTarget('peak under 100', million.peak < 100),
      checkTarget(`held the same within ${NOISE}`, tenMillion.held < million.held + NOISE),
    ])
  }
  printTable("Streaming to a slow client: the growth of the server's memory, in MB", [
    ['', '1,000,000 rows: peak', 'held', '10,000,000 rows: peak', 'held', 'Targets', ''],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve()
