import { EventEmitter, once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { announce, heldBytes, launch, MEGABYTE, nextMessage, printTable, verdict } from './measure.js'

const STREAMS = 2000
/** What the first requests leave behind for good, such as compiled code. */
const NOISE = 2

interface Usage {
  listeners: number
  resident: number
  held: number
}

async function serve(): Promise<void> {
  const app = Fastify()
  const source = new EventEmitter().setMaxListeners(0)
  await app.register(conneg)
  app.get('/', { produces: 'sse' }, async function* ({ signal }) {
    for (;;) yield await once(source, 'row', { signal })
  })
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  process.on('message', () => {
    const held = heldBytes() / MEGABYTE
    process.send!({
      listeners: source.listenerCount('row'),
      resident: process.memoryUsage.rss() / MEGABYTE,
      held,
    })
  })
  announce({ origin })
}

export async function events(): Promise<void> {
  const { child, message } = await launch<{ origin: string }>(new URL(import.meta.url), [], ['--expose-gc'])
  const usage = () => (child.send({}), nextMessage<Usage>(child))
  const idle = await usage()
  const sockets: Socket[] = []
  while (sockets.length < STREAMS) {
    const socket = connect(Number(new URL(message.origin).port), '127.0.0.1')
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n')
    await once(socket, 'data')
    sockets.push(socket)
  }
  await sleep(200)
  const open = await usage()
  for (const socket of sockets) socket.destroy()
  await sleep(2000)
  const left = await usage()
  child.kill()

  const row = (label: string, { listeners, resident, held }: Usage, target: string) => [
    label,
    String(listeners),
    (resident - idle.resident).toFixed(0),
    (held - idle.held).toFixed(1),
    target,
  ]
  printTable("Idle event streams: the growth of the server's memory, in MB", [
    ['', 'Streams', 'Resident', 'Held', 'Target'],
    row(
      'Open',
      open,
      verdict('resident under 100', open.listeners === STREAMS && open.resident - idle.resident < 100),
    ),
    row('Left', left, verdict(`held under ${NOISE}`, left.listeners === 0 && left.held - idle.held < NOISE)),
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve()
