// Runs a recipe of docs/reference/observability.md with the real library, which patches Node and so needs a process of its own.
import { EventEmitter, once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { pathToFileURL } from 'node:url'
import { transformSync } from 'esbuild'
import * as suite from 'fastify-conneg'
import { sampleUnder } from '../support/samples.js'

const [heading] = process.argv.slice(2)
const require = createRequire(import.meta.url)

/** Each starts its library with an exporter in memory, and gives a function that takes what has been exported. */
const libraries = {
  async OpenTelemetry() {
    const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } =
      await import('@opentelemetry/sdk-trace-node')
    const { HttpInstrumentation } = await import('@opentelemetry/instrumentation-http')
    const exporter = new InMemorySpanExporter()
    const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
    provider.register()
    new HttpInstrumentation().setTracerProvider(provider)
    require('node:http')
    return async () => {
      await provider.forceFlush()
      const spans = exporter.getFinishedSpans().map((span) => ({
        name: span.name,
        status: span.status,
        attributes: span.attributes,
        events: span.events.map(({ name }) => name),
        trace: span.spanContext().traceId,
      }))
      exporter.reset()
      return spans
    }
  },

  async Sentry() {
    const Sentry = await import('@sentry/node')
    const events = []
    const send = async ([, items]) => {
      for (const [{ type }, event] of items)
        if (type === 'event') events.push({ message: event.exception.values.at(-1).value, tags: event.tags })
      return {}
    }
    // Sentry is off without a DSN. The transport keeps each event, so nothing is sent to this one.
    Sentry.init({
      dsn: 'http://key@127.0.0.1/1',
      spotlight: false,
      tracesSampleRate: 1,
      transport: () => ({ send, flush: async () => true }),
    })
    return async () => (await Sentry.flush(), events.splice(0))
  },
}

const take = await libraries[heading]()
const app = require('fastify')({ forceCloseConnections: true })
const ended = new EventEmitter()

const sample = sampleUnder(readFileSync('docs/reference/observability.md', 'utf8'), heading)
const file = join(import.meta.dirname, `recipe-${heading}.mjs`)
const code = sample.replace(
  "import conneg from 'fastify-conneg'",
  'const { app, conneg } = globalThis.recipe',
)
writeFileSync(file, transformSync(code, { loader: 'ts' }).code)
globalThis.recipe = { app, conneg: suite.default }
await import(pathToFileURL(file).href)
// The first interceptor's `completed` runs last.
app.addInterceptor({ order: -1, completed: () => void ended.emit('ended') })

let resume
async function* rows(first) {
  yield first
  if (await new Promise((resolve) => (resume = resolve))) throw new Error('cursor lost')
}
const produces = ['json', 'csv']
app.get('/export', { produces }, () => rows({ id: 1 }))
app.get('/bytes', { produces }, () => Readable.from(rows('id\n'), { objectMode: false }))
app.get('/early', { produces }, () => Promise.reject(new Error('no database')))
app.get('/refused', { produces }, () => new suite.Problem({ status: 409 }))
const origin = await app.listen({ host: '127.0.0.1', port: 0 })

async function seenOf(path, act = () => undefined) {
  const end = once(ended, 'ended')
  const response = await fetch(origin + path, { headers: { accept: 'text/csv' } })
  const reader = response.body.getReader()
  await reader.read()
  while (!resume && response.ok) await new Promise(setImmediate)
  await act(reader)
  await end
  resume = undefined
  return take()
}

const seen = {
  whole: await seenOf('/export', () => resume(false)),
  cut: await seenOf('/export', () => resume(true)),
  cutBytes: await seenOf('/bytes', () => resume(true)),
  left: await seenOf('/export', (reader) => reader.cancel()),
  early: await seenOf('/early'),
  refused: await seenOf('/refused'),
}
await app.close()
console.log(JSON.stringify(seen))
