import fc from 'fast-check'
import Fastify from 'fastify'
import { Readable } from 'node:stream'
import { turns } from './uncaught.js'

const failure = (statusCode) => Object.assign(new Error('failed'), statusCode && { statusCode })

const payloads = {
  object: () => ({ id: 1, secret: 'x' }),
  list: () => [{ id: 1 }],
  number: () => 7,
  null: () => null,
  nothing: () => undefined,
  string: () => 'text',
  buffer: () => Buffer.from('bytes'),
  'byte stream': () => Readable.from([Buffer.from('bytes')], { objectMode: false }),
  'broken stream': () =>
    new Readable({
      read() {
        this.destroy(failure(502))
      },
    }),
  'text stream': () => Readable.from(['te', 'xt']),
  'typed stream': (reply) => (reply.type('text/csv'), Readable.from(['te', 'xt'])),
  'web stream': () => new Blob(['web']).stream(),
  page: () => ({ id: 2, async *[Symbol.asyncIterator]() {} }),
  map: () => new Map([[1, 2]]),
  rows: async function* () {
    yield { id: 3 }
  },
  error: () => failure(),
  'client error': () => failure(403),
}

const thrown = {
  error: () => failure(),
  'client error': () => failure(401),
  object: () => ({ statusCode: 409, message: 'in use' }),
  string: () => 'failed',
}

/** The ways to respond without calling `send`. */
const responders = {
  'not found': (reply) => reply.callNotFound(),
  redirect: (reply) => reply.redirect('/elsewhere'),
  hijack: (reply) => reply.hijack().raw.end('raw'),
}

const guarded = (value) => `)]}',${JSON.stringify(value)}`

const serializers = {
  'JSON for replies': (app) => app.setReplySerializer((value) => JSON.stringify({ value })),
  'text for replies': (app) => app.setReplySerializer(guarded),
  'text for schemas': (app) => app.setSerializerCompiler(() => guarded),
}

const names = (table) => fc.constantFrom(...Object.keys(table))
const sometimes = (...values) =>
  fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, fc.constantFrom(...values))

/** What a hook or handler does. It waits `waits` turns of the event loop before it acts, and `lingers` turns after. */
const step = (...actions) =>
  fc.record({
    async: fc.boolean(),
    waits: sometimes(0, 1, 3),
    action: fc.constantFrom(...actions),
    payload: names(payloads),
    thrown: names(thrown),
    status: sometimes(201, 204, 304, 401, 404, 503),
    badHeader: fc.oneof({ weight: 9, arbitrary: fc.constant(false) }, fc.constant(true)),
    /** A status that is set after sending, as @fastify/auth does. */
    lateStatus: sometimes(200),
    lingers: sometimes(0, 2),
    returnsReply: fc.boolean(),
  })

const hook = (phases, ...actions) =>
  fc.record({
    phase: fc.constantFrom(...phases),
    place: fc.constantFrom('before the preset', 'after the preset', 'route'),
    step: step(...actions),
    /** If true, the hook fails only once, so the error response can be sent. */
    once: fc.boolean(),
  })

export const REQUEST_PHASES = ['onRequest', 'preParsing', 'preValidation', 'preHandler']

export const apps = fc.record({
  hooks: fc.array(
    fc.oneof(
      { weight: 3, arbitrary: hook(REQUEST_PHASES, 'pass', 'pass', 'send', 'throw') },
      hook(REQUEST_PHASES, 'redirect', 'hijack'),
      { weight: 2, arbitrary: hook(['preSerialization', 'onSend'], 'pass', 'pass', 'pass', 'throw') },
      hook(['preSerialization', 'onSend', 'onError', 'onResponse'], 'pass', 'pass', 'send', 'throw'),
    ),
    { maxLength: 4 },
  ),
  handler: fc.oneof(
    { weight: 4, arbitrary: step('return', 'return', 'send', 'throw') },
    step(...Object.keys(responders), 'send and throw'),
  ),
  errorHandlers: fc.uniqueArray(
    fc.record({
      place: fc.constantFrom('root', 'scope', 'route'),
      step: step('return', 'send', 'throw', 'rethrow', 'resend', 'redirect'),
    }),
    { maxLength: 2, selector: ({ place }) => place },
  ),
  notFound: fc.option(step('return', 'send', 'throw'), { nil: undefined, freq: 2 }),
  hasSchema: fc.boolean(),
  serializer: sometimes(undefined, undefined, undefined, ...Object.keys(serializers)),
  /** Adds a schema for the query or the body, which makes the suite add hooks. The request may be invalid. */
  input: fc.constantFrom(undefined, undefined, 'valid', 'valid', 'invalid'),
  method: fc.constantFrom('GET', 'GET', 'POST', 'HEAD'),
  url: fc.constantFrom('/', '/', '/', '/nowhere'),
})

/**
 * Creates the function for a step. The function records its name in `log.ran`, and what it sends in `log.sent`. It sets
 * `log.races` if it continues while its response is still being sent, so that a second response may begin. It sets
 * `log.spoilsBodies` if it makes a body fail, which may be the body of an error.
 */
function functionFor(name, step, log, { takesPayload = false, isHook = false, once = false } = {}) {
  function act(reply, error) {
    const isAgain = log.ran.indexOf(name) < log.ran.lastIndexOf(name)
    // A hook that sent a response every time would loop forever.
    const action = isAgain && (once || step.action === 'send') ? 'pass' : step.action
    if (step.badHeader && !reply.raw.headersSent) reply.header('location', '/€')
    if (step.badHeader || (action === 'throw' && /preSerialization|onSend/.test(name)))
      log.spoilsBodies = true
    if (action === 'pass') return { passes: true }
    if (step.status) reply.code(step.status)
    if (action === 'throw') throw thrown[step.thrown]()
    if (action === 'rethrow') throw error
    log.sent.push(action === 'resend' ? 'error' : responders[action] ? action : step.payload)
    if (action === 'return') return { value: payloads[step.payload](reply) }
    if (responders[action]) responders[action](reply)
    else reply.send(action === 'resend' ? error : payloads[step.payload](reply))
    if (action === 'send and throw') {
      log.races ||= !reply.raw.writableEnded
      throw thrown[step.thrown]()
    }
    if (step.lateStatus) reply.code(step.lateStatus)
    if (
      !reply.raw.writableEnded &&
      (step.lateStatus || !step.returnsReply || /preSerialization|onSend/.test(name))
    )
      log.races = true
    return { sent: true }
  }

  async function asynchronous(reply, error) {
    log.ran.push(name)
    if (step.waits !== undefined) await turns(step.waits)
    const { value, sent } = act(reply, error)
    if (sent && step.lingers !== undefined) await turns(step.lingers)
    return sent && step.returnsReply ? reply : value
  }

  function plain(reply, error) {
    log.ran.push(name)
    const { value, sent } = act(reply, error)
    if (sent && step.returnsReply) return reply
    return sent || value !== undefined ? value : void reply.send()
  }

  function withCallback(reply, done) {
    log.ran.push(name)
    const run = () => (act(reply).passes || !step.returnsReply) && done()
    if (step.waits === undefined || step.action !== 'pass') run()
    else setImmediate(run)
  }

  if (!isHook) return step.async ? asynchronous : plain
  if (step.async) return async (_request, reply) => asynchronous(reply)
  return takesPayload
    ? (_request, reply, _payload, done) => withCallback(reply, done)
    : (_request, reply, done) => withCallback(reply, done)
}

/** Builds the app that `spec` describes. `install` registers the preset, if at all. */
export async function build(spec, install = async () => {}) {
  const app = Fastify()
  const log = { ran: [], sent: [], races: false, spoilsBodies: false }
  const hooksAt = (place) =>
    spec.hooks.flatMap(({ phase, place: own, step, once }, index) => {
      const takesPayload = /preParsing|preSerialization|onSend|onError/.test(phase)
      const run = functionFor(`${phase} ${index}`, step, log, { takesPayload, isHook: true, once })
      return own === place ? [[phase, run]] : []
    })
  const handlerFor = (name, step) => {
    const run = functionFor(name, step, log)
    return (_request, reply) => run(reply)
  }
  const errorHandlerAt = (place) => {
    const { step } = spec.errorHandlers.find((each) => each.place === place) ?? {}
    const run = step && functionFor(`error handler of the ${place}`, step, log)
    return run && ((error, _request, reply) => run(reply, error))
  }

  for (const [phase, run] of hooksAt('before the preset')) app.addHook(phase, run)
  await install(app)
  for (const [phase, run] of hooksAt('after the preset')) app.addHook(phase, run)
  serializers[spec.serializer]?.(app)
  if (spec.failsToWrite) app.setReplySerializer(() => JSON.parse('{'))
  if (errorHandlerAt('root')) app.setErrorHandler(errorHandlerAt('root'))
  if (spec.notFound) app.setNotFoundHandler(handlerFor('not-found handler', spec.notFound))

  const options = { errorHandler: errorHandlerAt('route') }
  for (const [phase, run] of hooksAt('route')) (options[phase] ??= []).push(run)
  if (spec.hasSchema)
    options.schema = { response: { 201: { type: 'object', properties: { id: { type: 'integer' } } } } }
  if (spec.input) {
    const schema = { type: 'object', required: spec.input === 'invalid' ? ['id'] : [] }
    options.schema = { ...options.schema, [spec.method === 'POST' ? 'body' : 'querystring']: schema }
  }
  app.register(async (scope) => {
    if (errorHandlerAt('scope')) scope.setErrorHandler(errorHandlerAt('scope'))
    scope.route({
      ...options,
      method: spec.method === 'POST' ? 'POST' : 'GET',
      url: '/',
      handler: handlerFor('handler', spec.handler),
    })
  })
  await app.ready()
  return { app, log }
}
