import { spawnSync } from 'node:child_process'
import { cpus } from 'node:os'
import { interleave, launch, type Rates } from '../measure.js'
import { LoadGenerator, type Call } from './load.js'

export interface Contender {
  name: string
  /** The name of a server in server.ts. */
  server: string
  call: Call
  /** Throws unless the server answers the call correctly. */
  check: (port: number) => Promise<void>
}

const ROUNDS = 20
const ROUND_MILLISECONDS = 30
/** V8 optimises code that runs once per request only after about 10,000 requests, using the server's one core. */
const WARM_UP = { requests: 20_000, leastSeconds: 2, mostSeconds: 5 }

/** Pins a process to some cores, if `taskset` exists. Without pinning, two identical servers differ by a tenth. */
function pin(pid: number | undefined, cores: string): void {
  if (cpus().length > 1) spawnSync('taskset', ['-acp', cores, String(pid)])
}

async function warmUp(load: LoadGenerator): Promise<void> {
  const { requests, leastSeconds, mostSeconds } = WARM_UP
  for (let seconds = 0, sent = 0; seconds < (sent < requests ? mostSeconds : leastSeconds); seconds++)
    sent += await load.run(1000)
}

/**
 * Measures the contenders. V8 optimises each process differently, so every generation starts new servers, and the start
 * order alternates.
 */
export async function measureContenders(
  contenders: readonly Contender[],
  generations: number,
): Promise<Rates> {
  const rates: Rates = new Map()
  pin(process.pid, '0')
  for (let generation = 0; generation < generations; generation++) {
    const servers = new Map<string, Awaited<ReturnType<typeof launch<{ port: number }>>>>()
    const loads = new Map<string, LoadGenerator>()
    for (const { name, server, call, check } of generation % 2 ? contenders.toReversed() : contenders) {
      if (!servers.has(server))
        servers.set(server, await launch(new URL('server.js', import.meta.url), [server]))
      const { child, message } = servers.get(server)!
      pin(child.pid, '1')
      await check(message.port)
      loads.set(name, new LoadGenerator(message.port, call))
    }
    for (const load of loads.values()) await warmUp(load)
    await interleave(
      Object.fromEntries(
        contenders.map(({ name, call }) => [
          name,
          () => loads.get(name)!.run(call.milliseconds ?? ROUND_MILLISECONDS),
        ]),
      ),
      ROUNDS,
      rates,
    )
    for (const load of loads.values()) load.close()
    for (const { child } of servers.values()) child.kill()
  }
  pin(process.pid, `0-${cpus().length - 1}`)
  return rates
}
