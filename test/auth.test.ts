import auth from '@fastify/auth'
import basicAuth from '@fastify/basic-auth'
import cookie from '@fastify/cookie'
import jwt from '@fastify/jwt'
import session from '@fastify/session'
import { namedViews } from 'fastify-conneg'
import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { createApp, listen } from './support/app.js'
import { turns, uncaughtIn } from './support/uncaught.js'

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const secret = 'a secret that is at least thirty-two characters long'
const converter = (name, write) => ({ name, mediaTypes: [`a/${name}`], writesProblems: true, write })
const converters = [
  converter('late', async (data) => JSON.stringify(data)),
  converter('stream', (data) => Readable.from([JSON.stringify(data)])),
]
const produces = ['json', 'xml', 'csv', 'yaml', 'cbor', 'late', 'stream']
const accepts = [
  'application/json',
  'text/xml',
  'text/csv',
  'application/yaml',
  'application/cbor',
  'a/late',
  'a/stream',
  BROWSER,
]
const errorView = { mediaType: 'text/html', render: ({ data }) => turns(2).then(() => data.title) }
const validate = async (user, password) => (password === 'right' ? undefined : new Error('wrong'))

/** Each installs a guard, and gives the headers of a client that it lets in. */
const guards = {
  async '@fastify/jwt, with a hook that sends the error'(app) {
    await app.register(jwt, { secret })
    app.addHook('onRequest', async (request, reply) => {
      await request.jwtVerify().catch((error) => void reply.send(error))
    })
    return { authorization: `Bearer ${app.jwt.sign({})}` }
  },
  async '@fastify/jwt, with a hook that sends data'(app) {
    await app.register(jwt, { secret })
    app.addHook('preHandler', async (request, reply) => {
      await request.jwtVerify().catch(() => void reply.code(401).send({ error: 'no' }))
    })
    return { authorization: `Bearer ${app.jwt.sign({})}` }
  },
  async '@fastify/basic-auth'(app) {
    await app.register(basicAuth, { validate, authenticate: true })
    app.addHook('onRequest', app.basicAuth)
    return { authorization: `Basic ${btoa('user:right')}` }
  },
  async '@fastify/auth'(app) {
    await app.register(auth).register(basicAuth, { validate }).register(jwt, { secret })
    app.addHook('preHandler', app.auth([(request) => request.jwtVerify(), app.basicAuth]))
    return { authorization: `Basic ${btoa('user:right')}` }
  },
  async '@fastify/auth, with a strategy that sends the error'(app) {
    await app.register(auth).register(jwt, { secret })
    const strategy = (request, reply) => request.jwtVerify().catch((error) => void reply.send(error))
    app.addHook('preHandler', app.auth([strategy]))
    return { authorization: `Bearer ${app.jwt.sign({})}` }
  },
  async '@fastify/auth, with a strategy that sends data'(app) {
    await app.register(auth)
    const strategy = async ({ headers }, reply) =>
      void (headers['x-key'] ?? reply.code(401).send({ error: 'no' }))
    app.addHook('onRequest', app.auth([strategy]))
    return { 'x-key': '1' }
  },
  async '@fastify/session'(app) {
    await app.register(cookie).register(session, { secret, cookie: { secure: false } })
    app.addHook('preHandler', async (request, reply) => {
      if (request.headers['x-login']) request.session.set('user', 1)
      if (!request.session.get('user')) reply.code(401).send({ error: 'no' })
    })
    return { 'x-login': '1' }
  },
}

describe.each([
  ['the explorer', { views: { explorer: true } }],
  ['an error page', { views: { resolvers: [namedViews({ error: errorView })] } }],
  ['an async exception handler', { exceptions: { handlers: [{ handle: () => turns(2).then(() => ({})) }] } }],
  ['exceptions: false', { exceptions: false }],
])('with %s', (_name, options) => {
  async function serve(install) {
    const app = await createApp({ converters, produces, ...options })
    const admitted = await install(app)
    const handled = []
    // The suite's wrapper stops the handler by itself, so only a later hook shows that the chain of hooks has stopped.
    const preHandler = async ({ headers }) => void handled.push(`hook ${headers.accept}`)
    app.delete('/', { preHandler }, async ({ headers }) => (handled.push(headers.accept), [{ secret: 1 }]))
    const origin = await listen(app)
    const send = async (headers) => {
      const response = await fetch(origin, { method: 'DELETE', headers })
      return [response.status, (await response.text()).includes('secret')]
    }
    return { send, admitted, handled }
  }

  test.each(Object.entries(guards))(
    '%s keeps a refused request from the handler in every format',
    async (_guard, install) => {
      const { send, admitted, handled } = await serve(install)
      for (const accept of accepts) expect(await send({ accept }), accept).toEqual([401, false])
      await turns(10)
      expect(handled).toEqual([])
      for (const accept of accepts) expect(await send({ accept, ...admitted }), accept).toEqual([200, true])
    },
  )

  test.each(['get', 'set'])(
    'a session store whose %s fails lets nobody in, and the process lives',
    async (failing) => {
      const step =
        (name, result) =>
        (...args) =>
          setImmediate(args.at(-1), name === failing ? new Error('down') : null, result)
      const store = { get: step('get'), set: step('set'), destroy: step('destroy') }
      let headers
      const { send, handled } = await serve(async (app) => {
        await app.register(cookie).register(session, { secret, store, cookie: { secure: false } })
        headers = { cookie: `sessionId=${encodeURIComponent(cookie.sign('id', secret))}` }
        app.addHook(
          'preHandler',
          async (request, reply) => request.session.get('user') ?? reply.code(401).send({}),
        )
      })
      const uncaught = await uncaughtIn(async () => {
        for (const accept of accepts) {
          const [status, leaks] = await send({ accept, ...headers })
          expect([status >= 401, leaks], accept).toEqual([true, false])
        }
      })
      expect([uncaught, handled]).toEqual([[], []])
    },
  )
})
