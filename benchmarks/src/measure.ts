import { fork, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { setImmediate } from 'node:timers/promises'

/** Each contender's operations per second, with one figure for each round. */
export type Rates = Map<string, number[]>

export interface Comparison {
  label: string
  of: string
  to: string
  atLeast?: number
  atMost?: number
}

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b)
  const position = (sorted.length - 1) * share
  const below = sorted[Math.floor(position)]!
  return below + (sorted[Math.ceil(position)]! - below) * (position % 1)
}

/**
 * Runs each contender once per round, and reverses the order in every other round. A machine's speed drifts by more
 * than the differences being measured, so only figures from the same round are compared.
 */
export async function interleave(
  contenders: Record<string, () => number | Promise<number>>,
  rounds: number,
  rates: Rates = new Map(),
): Promise<Rates> {
  const entries = Object.entries(contenders)
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of round % 2 ? entries.toReversed() : entries)
      rates.set(name, [...(rates.get(name) ?? []), await measure()])
  }
  return rates
}

/** Times functions in this process, after a warm-up. */
export async function timeFunctions(
  actions: Record<string, () => unknown>,
  rounds = 15,
  milliseconds = 60,
): Promise<Rates> {
  const timed = (action: () => unknown) => async () => {
    // Let the event loop run, as it does in a server, so that lazily imported code finishes loading.
    await setImmediate()
    const start = performance.now()
    let count = 0
    for (; performance.now() - start < milliseconds; count++) {
      const result = action()
      // Measuring a string's length in bytes makes V8 flatten it, as sending it would.
      if (typeof result === 'string') Buffer.byteLength(result)
      else if (result instanceof Promise) await result
    }
    return (count * 1000) / (performance.now() - start)
  }
  const contenders = Object.fromEntries(
    Object.entries(actions).map(([name, action]) => [name, timed(action)]),
  )
  await interleave(contenders, 5)
  return interleave(contenders, rounds)
}

/** Prints the median of each round's ratio, with its quartiles. A missed target fails the run. */
export function report(title: string, rates: Rates, comparisons: readonly Comparison[]): void {
  const rows = comparisons.map(({ label, of, to, atLeast, atMost }) => {
    const ratios = rates.get(of)!.map((rate, round) => rate / rates.get(to)![round]!)
    const median = quantile(ratios, 0.5)
    const target =
      atLeast !== undefined ? `at least ${atLeast}` : atMost !== undefined ? `at most ${atMost}` : undefined
    const perSecond = (name: string) =>
      quantile(rates.get(name)!, 0.5).toLocaleString('en', { maximumSignificantDigits: 3 })
    return [
      label,
      median.toFixed(2),
      `${quantile(ratios, 0.25).toFixed(2)}-${quantile(ratios, 0.75).toFixed(2)}`,
      `${perSecond(of)} / ${perSecond(to)}`,
      target ? checkTarget(target, median >= (atLeast ?? 0) && median <= (atMost ?? Infinity)) : '',
    ]
  })
  printTable(title, [['', 'Median', 'Quartiles', 'A second', 'Target'], ...rows])
}

export function checkTarget(target: string, met: boolean): string {
  if (!met) process.exitCode = 1
  return `${target}: ${met ? 'met' : 'MISSED'}`
}

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)))
  console.log(`\n${title}`)
  for (const row of rows)
    console.log(`  ${row.map((cell, column) => cell.padEnd(widths[column]!)).join('  ')}`.trimEnd())
}

/** Starts a script in another process, and waits for its first message. The script ends when this process does. */
export async function launch<Message>(
  script: URL,
  args: readonly string[],
  execArgv: string[] = [],
): Promise<{ child: ChildProcess; message: Message }> {
  const child = fork(script, args, { execArgv })
  return { child, message: await nextMessage<Message>(child) }
}

export async function nextMessage<Message>(child: ChildProcess): Promise<Message> {
  const exited = new AbortController()
  const onExit = (code: number | null) =>
    exited.abort(new Error(`A benchmark's process ended with code ${code}.`))
  child.once('exit', onExit)
  const [message] = (await once(child, 'message', { signal: exited.signal })) as [Message]
  child.off('exit', onExit)
  return message
}

/** Sends the first message from a process that `launch` started. */
export function sendFirstMessage(message: object): void {
  process.once('disconnect', () => process.exit())
  process.send!(message)
}

export const MEGABYTE = 2 ** 20

/** Returns the bytes of heap and buffers that remain after a full garbage collection. It needs `--expose-gc`. */
export function retainedBytes(): number {
  gc!()
  gc!()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}
