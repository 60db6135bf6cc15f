import { EventEmitter, on, once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import Fastify, { type FastifyInstance } from 'fastify'
import conneg from 'fastify-conneg'
import {
  sendFirstMessage,
  retainedBytes,
  launch,
  MEGABYTE,
  nextMessage,
  printTable,
  checkTarget,
} from './measure.js'

const STREAMS = 2000
const MAX_GROWTH = 100
const LATER_ROUNDS = 3
/** The limit on leaked bytes per stream in a later round. No object is smaller than this. */
const MAX_LEAKED_BYTES = 24

async function* eventsFrom(emitter: EventEmitter, signal: AbortSignal) {
  for (;;) yield await once(emitter, 'row', { signal })
}

/** The docs and the example use the first server. The servers without the suite show the cost of Node and Fastify. */
const SERVERS: Record<string, (app: FastifyInstance, emitter: EventEmitter) => Promise<void>> = {
  async 'A generator'(app, emitter) {
    await app.register(conneg)
    app.get('/', { produces: 'sse' }, ({ signal }) => eventsFrom(emitter, signal))
  },
  'A generator, Fastify alone': async (app, emitter) =>
    addBareRoute(app, (signal) => eventsFrom(emitter, signal)),
  async 'events.on()'(app, emitter) {
    await app.register(conneg)
    app.get('/', { produces: 'sse' }, () => on(emitter, 'row'))
  },
  'events.on(), Fastify alone': async (app, emitter) =>
    addBareRoute(app, (signal) => on(emitter, 'row', { signal })),
}

function addBareRoute(
  app: FastifyInstance,
  rowsUntil: (signal: AbortSignal) => AsyncIterable<unknown>,
): void {
  app.get('/', ({ signal }, reply) => {
    reply.raw.once('pipe', () => reply.raw.flushHeaders())
    return Readable.from(rowsUntil(signal))
  })
}

interface Usage {
  streams: number
  resident: number
  held: number
}

async function serve(name: string): Promise<void> {
  const app = Fastify()
  const emitter = new EventEmitter().setMaxListeners(0)
  await SERVERS[name]!(app, emitter)
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const report = async (wanted: number) => {
    for (let tries = 0; tries < 100 && emitter.listenerCount('row') !== wanted; tries++) await sleep(50)
    await sleep(100)
    const held = retainedBytes()
    process.send!({ streams: emitter.listenerCount('row'), resident: process.memoryUsage.rss(), held })
  }
  process.on('message', (wanted: number) => void report(wanted))
  sendFirstMessage({ origin })
}

/** Opens the streams and closes them again. Returns the server's memory usage after each of the two steps. */
async function round(port: number, usageAt: (streams: number) => Promise<Usage>) {
  const sockets: Socket[] = []
  while (sockets.length < STREAMS) {
    const socket = connect(port, '127.0.0.1')
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n')
    await once(socket, 'data')
    sockets.push(socket)
  }
  const open = await usageAt(STREAMS)
  for (const socket of sockets) socket.destroy()
  return { open, left: await usageAt(0) }
}

async function measure(name: string, index: number): Promise<string[]> {
  const { child, message } = await launch<{ origin: string }>(
    new URL(import.meta.url),
    [name],
    ['--expose-gc'],
  )
  const port = Number(new URL(message.origin).port)
  const usageAt = (streams: number) => (child.send(streams), nextMessage<Usage>(child))
  const idle = await usageAt(0)
  const { open, left } = await round(port, usageAt)
  let last = left
  // A leak adds memory in every round, but warm-up only in some. So the smallest increase shows whether it leaks.
  let bytesLeft = Infinity
  for (let count = 0; count < LATER_ROUNDS; count++) {
    const before = last
    last = (await round(port, usageAt)).left
    bytesLeft = Math.min(bytesLeft, (last.held - before.held) / STREAMS)
  }
  child.kill()

  const growth = (open.resident - idle.resident) / MEGABYTE
  const isSmall = open.streams === STREAMS && growth < MAX_GROWTH
  const isReleased = last.streams === 0 && bytesLeft < MAX_LEAKED_BYTES
  const targets = [
    ...(index === 0 ? [checkTarget(`resident under ${MAX_GROWTH}`, isSmall)] : []),
    ...(name.endsWith('alone') ? [] : [checkTarget(`later under ${MAX_LEAKED_BYTES}`, isReleased)]),
  ]
  const held = ({ held }: Usage) => ((held - idle.held) / MEGABYTE).toFixed(1)
  return [name, growth.toFixed(0), held(open), held(left), bytesLeft.toFixed(0), targets.join(', ')]
}

export async function events(): Promise<void> {
  const rows = [['', 'Resident, MB', 'Held, MB', 'Left, MB', 'Later, bytes a stream', 'Target']]
  for (const [index, name] of Object.keys(SERVERS).entries()) rows.push(await measure(name, index))
  printTable(`${STREAMS} idle event streams: the growth of the server's memory`, rows)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve(process.argv[2]!)
