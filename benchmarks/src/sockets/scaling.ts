import { deepStrictEqual } from 'node:assert'
import { launch, report } from '../measure.js'
import { measureContenders, type Contender } from './contest.js'
import type { Call } from './load.js'
import { sizes } from './sizes.js'

const XML = 'application/xml'
const LABELS = {
  wide: 'wide (100 and 1,000 records)',
  deep: 'deep (12 and 120 levels)',
  attributes: 'attribute-heavy (30 and 300 an element)',
}

const fetchText = async (url: string, accept: string, body?: string) =>
  (await fetch(url, { method: body ? 'POST' : 'GET', body, headers: { accept, 'content-type': XML } })).text()

/** Measures how the time of a whole request grows with ten times as much XML. */
export async function scaling(): Promise<void> {
  const contenders: Contender[] = []
  const { child, message } = await launch<{ port: number }>(new URL('server.js', import.meta.url), ['sizes'])
  for (const [kind, create] of Object.entries(sizes)) {
    for (const factor of [1, 10]) {
      const path = `/${kind}/${factor}`
      const body = await fetchText(`http://127.0.0.1:${message.port}${path}`, XML)
      const check = async (port: number) => {
        const url = `http://127.0.0.1:${port}${path}`
        deepStrictEqual(
          JSON.parse(await fetchText(`${url}?echo`, 'application/json', await fetchText(url, XML))),
          create(factor).value,
        )
      }
      const calls: Record<string, Call> = {
        out: { path, accept: XML },
        in: { method: 'POST', path, accept: 'application/json', contentType: XML, body },
      }
      for (const [direction, call] of Object.entries(calls))
        contenders.push({ name: `${direction} ${kind} ${factor}`, server: 'sizes', call, check })
    }
  }
  child.kill()
  const comparisons = Object.entries(LABELS).flatMap(([kind, label]) =>
    ['out', 'in'].map((direction) => ({
      label: `XML ${direction}, ${label}`,
      of: `${direction} ${kind} 1`,
      to: `${direction} ${kind} 10`,
      atMost: 12,
    })),
  )
  report(
    'Ten times the size, over sockets: the ratio of times',
    await measureContenders(contenders, 3),
    comparisons,
  )
}
