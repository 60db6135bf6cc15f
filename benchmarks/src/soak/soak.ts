import { Agent, request as httpRequest } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { launch, nextMessage, printTable, checkTarget } from '../measure.js'
import type { Health } from './server.js'
import { samplesFrom, traffic, type Request } from './traffic.js'

const STAGES = 10
const CLIENTS = 16
const MAX_GROWTH_MEGABYTES = 3

/** Sends a request. Returns the status, or `abandoned` or `broken` if there is no complete response. */
function send(
  origin: string,
  agent: Agent,
  { method, path, headers, body, abort }: Request,
): Promise<string> {
  return new Promise((resolve) => {
    const abandon = () => (request.destroy(), resolve('abandoned'))
    const request = httpRequest(
      origin + path,
      { method, agent, headers: { ...headers, ...(body && { 'content-length': body.length }) } },
      (response) => {
        if (abort) abandon()
        response
          .on('end', () => resolve(String(response.statusCode)))
          .on('error', () => resolve('broken'))
          .resume()
      },
    )
    request.on('error', () => resolve('broken'))
    if (abort === 'upload') request.write(body!.subarray(0, body!.length >> 1), () => setImmediate(abandon))
    else request.end(body)
  })
}

/** Sends mixed traffic to a server with a 256 MB heap, and checks its health after each tenth of the requests. */
export async function soak(count = '500000'): Promise<void> {
  const { child, message } = await launch<{ origin: string }>(
    new URL('server.js', import.meta.url),
    [],
    ['--expose-gc', '--max-old-space-size=256'],
  )
  const next = traffic(await samplesFrom(message.origin))
  const agent = new Agent({ keepAlive: true })
  const outcomes = new Map<string, number>()
  const stages: Health[] = []
  let serial = 0
  for (let stage = 1; stage <= STAGES; stage++) {
    const client = async () => {
      while (serial < (Number(count) * stage) / STAGES) {
        const outcome = await send(message.origin, agent, next(serial++))
        outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1)
      }
    }
    await Promise.all(Array.from({ length: CLIENTS }, client))
    await sleep(300)
    child.send({})
    stages.push(await nextMessage<Health>(child))
  }
  agent.destroy()
  child.kill()

  const { rejections, open, failures } = stages.at(-1)!
  const heaps = stages.map(({ heap }) => heap / 2 ** 20)
  const failed = [...outcomes]
    .filter(([outcome]) => outcome.startsWith('5') || outcome === 'broken')
    .reduce((sum, [, each]) => sum + each, failures.length)
  printTable(`Soak: ${serial.toLocaleString('en')} requests`, [
    [
      'Outcomes',
      [...outcomes]
        .sort()
        .map(([outcome, each]) => `${outcome}: ${each}`)
        .join(', '),
      '',
    ],
    [
      'Heap after each tenth, MB',
      heaps.map((heap) => heap.toFixed(1)).join(' '),
      checkTarget(
        `within ${MAX_GROWTH_MEGABYTES} of the second`,
        heaps.at(-1)! - heaps[1]! < MAX_GROWTH_MEGABYTES,
      ),
    ],
    ['5xx or broken', String(failed), checkTarget('none', failed === 0)],
    ['Unhandled rejections', String(rejections), checkTarget('none', rejections === 0)],
    ['Interceptors not completed', String(open), checkTarget('none', open === 0)],
  ])
  for (const failure of failures) console.log(failure)
}
