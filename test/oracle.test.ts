import fc from 'fast-check'
import conneg from 'fastify-conneg'
import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { seeded } from './support/arbitraries.js'
import { apps, build, REQUEST_PHASES } from './support/random-app.js'
import { turns, uncaughtIn } from './support/uncaught.js'

// Bare Fastify says what an app must do with the preset in it. docs/reference/differences.md explains each allowance made here.

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const writing = (write) => ({
  converters: [{ name: 'xml', mediaTypes: ['application/xml'], writesProblems: true, write }],
})

/** `delays` is set where the suite may hold a reply, or end a request's hooks, where Fastify would not. */
const setUps = {
  JSON: { accept: 'application/json', sameBody: true },
  'JSON with exceptions: false': { accept: '*/*', sameBody: true, options: { exceptions: false } },
  'JSON, reshaped and intercepted': {
    accept: '*/*',
    sameBody: true,
    delays: true,
    options: {
      serializers: [{ type: RegExp, write: String }],
      interceptors: [{ before() {}, after() {}, completed() {} }],
    },
  },
  XML: { accept: 'application/xml' },
  'the explorer': { accept: BROWSER, delays: true, options: { views: { explorer: true } } },
  'an async converter': { accept: 'application/xml', delays: true, options: writing(async () => 'late') },
  'a slow converter': {
    accept: 'application/xml',
    delays: true,
    options: writing(() => turns(2).then(() => 'late')),
  },
  'a converter that gives a stream': {
    accept: 'application/xml',
    delays: true,
    options: writing(() => Readable.from([Buffer.from('late')], { objectMode: false })),
  },
  'a converter that fails': {
    accept: 'application/xml',
    delays: true,
    fails: true,
    options: writing(() => JSON.parse('{')),
  },
  'a slow exception handler that passes': {
    accept: '*/*',
    delays: true,
    options: { exceptions: { handlers: [{ handle: () => turns(2) }] } },
  },
}

/** Sends one request to the app of `spec`. */
async function run(spec, { accept, options }, withPreset) {
  const { app, log } = await build(
    spec,
    withPreset ? (each) => each.register(conneg, options ?? {}) : undefined,
  )
  const { method, url } = spec
  let outcome = { status: 'hang' }
  const uncaught = await uncaughtIn(async () => {
    app.inject({ method, url, headers: { accept }, ...(method === 'POST' && { payload: {} }) }).then(
      // The status that `inject` reports can change after the head has gone out.
      ({ raw, body }) => (outcome = { status: Number(raw.res._header.split(' ')[1]), body }),
      () => (outcome = { status: 'broken' }),
    )
    for (let turn = 0; turn < 200 && outcome.status === 'hang'; turn++) await turns()
    await turns(20)
  })
  return { ...outcome, ...log, uncaught }
}

const bareOutcomes = new Map()

/** Each set-up gets the same apps, and bare Fastify pays no heed to `Accept`. */
function runBare(spec) {
  const key = fc.stringify(spec)
  if (!bareOutcomes.has(key)) bareOutcomes.set(key, run(spec, { accept: '*/*' }, false))
  return bareOutcomes.get(key)
}

const survives = ({ uncaught, status }) => uncaught.length === 0 && status !== 'hang'

const leadsToHandler = (name) => name === 'handler' || REQUEST_PHASES.includes(name.split(' ')[0])

const stepsOf = ({ hooks, handler, errorHandlers, notFound }) => [
  handler,
  notFound ?? {},
  ...[...hooks, ...errorHandlers].map(({ step }) => step),
]

const throwsValue = ({ action, thrown }) => action?.endsWith('throw') && !thrown.endsWith('error')

function mayHold({ method }, { sent, ran }, { delays, sameBody }) {
  if (delays || sent.includes('rows') || sent.includes('text stream')) return true
  const hasFailed = ran.some((name) => name.startsWith('error handler'))
  // A stream's first item is awaited for a HEAD, and where an error has taken its type away.
  return (sent.includes('typed stream') && (method === 'HEAD' || hasFailed)) || (hasFailed && !sameBody)
}

function isAllowedToDiffer(spec, bare, setUp) {
  const { hooks } = spec
  const steps = stepsOf(spec)
  const hasBadHeader = steps.some(({ badHeader }) => badHeader)
  // Where two responses race on bare Fastify, the first wins with the suite if that has held the reply for it.
  if (bare.races && mayHold(spec, bare, setUp)) return true
  // The suite has called the last error handler by itself. If that answer fails, Fastify calls the handler again.
  const handlers = spec.errorHandlers.length
  const callsLast =
    setUp.options?.exceptions !== false && (handlers === 0 || (handlers === 1 && steps.some(throwsValue)))
  const handlerFails =
    bare.ran.some((name) => name.startsWith('error handler')) &&
    (bare.races || bare.sent.includes('broken stream'))
  if (callsLast && (bare.spoilsBodies || handlerFails)) return true
  // Of two responses that race and fail, either may be answered first.
  if (bare.races && (bare.spoilsBodies || bare.sent.includes('broken stream'))) return true
  // Fastify writes rows as `{}`, after its `preSerialization` hooks.
  if (bare.sent.includes('rows') && hooks.some(({ phase }) => phase === 'preSerialization')) return true
  // Only JSON can be reshaped, or joined to a list.
  const needsJson = setUp.options?.serializers || bare.sent.includes('rows')
  if (needsJson && spec.serializer?.startsWith('text')) return true
  // Fastify reads a stream even under a 304.
  if (bare.sent.some((name) => name.endsWith('stream')) && steps.some((step) => step.status === 304))
    return true
  // With an invalid header, sending a thrown value throws in turn, and Fastify goes on from wherever it catches that.
  if (hasBadHeader && steps.some(throwsValue)) return true
  // A head that could not be written leaves its type on the raw response, where only the suite drops it for the error.
  if (
    hasBadHeader &&
    bare.sent.length > 1 &&
    bare.sent.some((name) => name === 'string' || name === 'buffer')
  )
    return true
  // A second response finds the first one's type or failed head, which are JSON's on bare Fastify.
  if (bare.races && !setUp.sameBody && (bare.sent.includes('null') || hasBadHeader)) return true
  // A HEAD waits for an object stream's first item, and so fails as its GET does.
  const sendsObjects = bare.sent.includes('text stream') || bare.sent.includes('typed stream')
  if (spec.method === 'HEAD' && sendsObjects && spec.handler.action === 'send and throw') return true
  const nests = hooks.some(
    ({ phase, step }) => /preSerialization|onSend/.test(phase) && step.action === 'send',
  )
  return nests && (!setUp.sameBody || mayHold(spec, bare, setUp))
}

test.each(Object.entries(setUps))('a random app runs as on bare Fastify: %s', async (_name, setUp) => {
  let compared = 0
  const property = fc.asyncProperty(apps, async (spec) => {
    const bare = await runBare(spec)
    fc.pre(survives(bare) && (!setUp.fails || survives(await runBare({ ...spec, failsToWrite: true }))))
    // A slow `onSend` hook lets a second response start on bare Fastify too. When it does is a matter of timing.
    const isSlow = ({ phase, step }) => phase === 'onSend' && step.waits !== undefined
    fc.pre(!(bare.races && mayHold(spec, bare, setUp) && spec.hooks.some(isSlow)))
    const ours = await run(spec, setUp, true)
    expect(ours.uncaught).toEqual([])
    expect(ours.status).not.toBe('hang')
    expect(bare.ran).toEqual(expect.arrayContaining(ours.ran.filter(leadsToHandler)))
    // Only Fastify's last resort shows the message of a 5xx, after the answer to an error has failed too.
    if (setUp.options?.exceptions !== false && !ours.spoilsBodies && !ours.races)
      expect(ours.body ?? '').not.toMatch(/"statusCode":5\d\d.*"message":"failed"/)
    if (isAllowedToDiffer(spec, bare, setUp)) return
    compared++
    // The error's way is then one that bare Fastify has not taken.
    if (setUp.fails) return
    expect(ours.ran).toEqual(bare.ran)
    expect(ours.status).toBe(bare.status)
    // Fastify writes rows and a `Map` as `{}`. Under `serializers` it is the suite that writes the JSON.
    const isEmptied = (name) => name === 'rows' || (name === 'map' && setUp.options?.serializers)
    // A hook that keeps throwing a plain value under a status below 400 makes Fastify report a TypeError of its own.
    // A status that is set late, under a slow hook, makes a success of its 404.
    const isSuccess = bare.status < 400 && !/cb is not a function|"error":"Not Found"/.test(bare.body)
    // Two streams that race are piped into one response.
    const isMixed = bare.races && bare.sent.filter((name) => name.endsWith('stream')).length > 1
    if (setUp.sameBody && isSuccess && !isMixed && !bare.sent.some(isEmptied))
      expect(ours.body).toBe(bare.body)
  })
  await fc.assert(property, seeded(350))
  expect(compared).toBeGreaterThan(200)
})
