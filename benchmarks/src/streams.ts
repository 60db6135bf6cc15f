import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { film, listSchema } from './films.js'
import { announce, launch, nextMessage, printTable, verdict } from './measure.js'

const FORMATS = ['json', 'ndjson', 'xml', 'csv']
const MEGABYTE = 2 ** 20
/** Two runs of the same stream differ by this much. */
const NOISE = 10

async function serve(): Promise<void> {
  const app = Fastify()
  await app.register(conneg, { strategies: ['parameter'] })
  app.get<{ Params: { rows: number } }>(
    '/:rows',
    { produces: FORMATS, schema: { response: { 200: listSchema } } },
    async function* (request) {
      const rows = Number(request.params.rows)
      for (let id = 1; id <= rows; id++) yield film(id)
    },
  )
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const before = process.memoryUsage.rss()
  // The peak that the kernel has seen, so that no moment is missed.
  process.on('message', () =>
    process.send!({ growth: (process.resourceUsage().maxRSS * 1024 - before) / MEGABYTE }),
  )
  announce({ origin })
}

/** Streams rows from a new server to a client that stalls for a second and then pauses after every 256 kB. Gives the server's growth in MB. */
async function growthFor(format: string, rows: number): Promise<number> {
  const { child, message } = await launch<{ origin: string }>(new URL(import.meta.url), [])
  const [response] = (await once(get(`${message.origin}/${rows}?format=${format}`), 'response')) as [
    IncomingMessage,
  ]
  await sleep(1000)
  let unrested = 0
  let tail: Buffer = Buffer.alloc(0)
  for await (const chunk of response as AsyncIterable<Buffer>) {
    tail = Buffer.concat([tail, chunk.subarray(-200)]).subarray(-200)
    if ((unrested += chunk.length) < MEGABYTE / 4) continue
    unrested = 0
    await sleep(4)
  }
  if (!tail.includes(film(rows).summary)) throw new Error(`The ${format} stream lacks its last row.`)
  child.send({})
  const { growth } = await nextMessage<{ growth: number }>(child)
  child.kill()
  return growth
}

export async function streams(): Promise<void> {
  const rows = []
  for (const format of FORMATS) {
    const [million, tenMillion] = [await growthFor(format, 1_000_000), await growthFor(format, 10_000_000)]
    rows.push([
      format,
      million.toFixed(0),
      tenMillion.toFixed(0),
      verdict('under 100', million < 100),
      verdict(`the same within ${NOISE}`, tenMillion < million + NOISE),
    ])
  }
  printTable("Streaming to a slow client: the growth of the server's peak memory, in MB", [
    ['', '1,000,000 rows', '10,000,000 rows', 'Targets', ''],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve()
