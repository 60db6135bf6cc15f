import conneg from 'fastify-conneg'
import { createRequire } from 'node:module'
import { describe, expect, onTestFinished, test } from 'vitest'
import { get, listen, object, post } from '../support/app.js'
import { turns, uncaughtIn } from '../support/uncaught.js'
import { editFastify } from './edit.js'

// Each edit takes away what one probe of docs/architecture.md relies on. The suite must stay safe all the same.

const load = (name, ...edits) => createRequire(import.meta.url)(editFastify(name, edits))

const breaks = {
  'send does not throw during the onError hooks': [
    'lib/reply.js',
    'throw new FST_ERR_SEND_INSIDE_ONERR()',
    'return this',
  ],
  'the default body survives an unreadable error': [
    'lib/error-handler.js',
    'FST_ERR_FAILED_ERROR_SERIALIZATION(err.message, error.message)',
    "FST_ERR_FAILED_ERROR_SERIALIZATION('unknown', 'unknown')",
  ],
  'printRoutes shows no hooks': [
    'fastify.js',
    /opts\.includeMeta = opts\.includeHooks/,
    'opts.includeMeta = false',
  ],
  'the default serializer compiler has another name': [
    'lib/schema-controller.js',
    'compilersFactory.buildSerializer = SerializerSelector()',
    'const build = SerializerSelector()\ncompilersFactory.buildSerializer = (...all) => { const compile = build(...all); return (route) => compile(route) }',
  ],
  'the default validator factory has another name': [
    'lib/schema-controller.js',
    'compilersFactory.buildValidator = ValidatorSelector()',
    'const build = ValidatorSelector()\ncompilersFactory.buildValidator = (...all) => build(...all)',
  ],
  'a bucket is not called as a method': [
    'lib/schema-controller.js',
    'this.opts.bucket(parent.getSchemas())',
    '(0, this.opts.bucket)(parent.getSchemas())',
  ],
  "the app's error handlers are not bound": ['fastify.js', 'func.bind(this))', 'func)'],
  'generated HEAD routes are not marked': ['lib/route.js', /isGeneratedHeadRoute/g, 'isMadeByFastify'],
}

const secret = () => new Error('secret')
const user = object({ name: { type: 'string' }, password: { type: 'string', writeOnly: true } })
const users = Array(200).fill({ name: 'Müller', password: 'secret' })

describe.each(Object.entries(breaks).map((entry, index) => [...entry, index]))(
  'if %s',
  (_name, edit, index) => {
    const Fastify = load(`probe-${index}`, edit)

    async function create(options) {
      const app = Fastify({ forceCloseConnections: true })
      onTestFinished(() => app.close())
      return app.register(conneg, options).then(() => ({ app }))
    }

    test('hidden properties stay hidden, and hooks get a string', async () => {
      const { app } = await create()
      const seen = []
      app.addHook('onSend', async (_request, _reply, payload) => void seen.push(typeof payload))
      const schema = { response: { 200: { type: 'array', items: user } } }
      app.get('/', { produces: ['json', 'xml', 'csv'], schema }, async () => users)
      app.post(
        '/',
        { schema: { body: object({ zip: { type: 'string' }, age: { type: 'integer' } }) } },
        ({ body }) => body,
      )
      for (const type of ['application/json', 'application/xml', 'text/csv']) {
        const { statusCode, body } = await get(app, '/', type)
        expect([statusCode, body.includes('Müller'), body.includes('secret')]).toEqual([200, true, false])
      }
      expect(seen).toEqual(['string', 'string', 'string'])
      const read = await post(app, '/', 'application/xml', '<a><zip>00420</zip><age>7</age></a>')
      expect(read.json()).toEqual({ zip: '00420', age: 7 })
    })

    test.each([
      ['no error handler', undefined],
      ['an error handler that passes the error on', (error, _request, reply) => void reply.send(error)],
      ['an error handler that rejects', () => Promise.reject(secret())],
    ])(
      'with %s, errors get an answer that hides their message, and guards hold',
      async (_handler, errorHandler) => {
        const slow = {
          name: 'slow',
          mediaTypes: ['a/slow'],
          writesProblems: true,
          write: () => turns(2).then(() => 'slow'),
        }
        const { app } = await create({ converters: [slow], produces: ['json', 'xml', 'slow'] })
        if (errorHandler) app.setErrorHandler(errorHandler)
        const ran = []
        const handler = async ({ url }) => (ran.push(url), {})
        app.addHook('onError', () => turns(2))
        app.addHook('onRequest', async ({ url }) =>
          url === '/nowhere/failing' ? Promise.reject(secret()) : undefined,
        )
        app.get('/thrown', () => Promise.reject(secret()))
        app.get('/refused', { onRequest: async (_request, reply) => void reply.code(401).send({}) }, handler)
        const origin = await listen(app)
        const statuses = { '/thrown': 500, '/refused': 401, '/nowhere': 404, '/nowhere/failing': 500 }
        const uncaught = await uncaughtIn(async () => {
          for (const accept of ['application/json', 'application/xml', 'a/slow'])
            for (const [url, status] of Object.entries(statuses)) {
              const response = await fetch(origin + url, {
                headers: { accept },
                signal: AbortSignal.timeout(10_000),
              })
              expect([response.status, await response.text()], `${url} ${accept}`).toEqual([
                status,
                expect.not.stringContaining('secret'),
              ])
            }
        })
        expect([uncaught, ran]).toEqual([[], []])
      },
    )
  },
)

test.each([
  [
    'a reply serializer',
    'fastify.js',
    'this[kReplySerializerDefault] = replySerializer',
    'this[kReplySerializerDefault] = (...all) => replySerializer(...all)',
  ],
  ['a catch-all parser', 'lib/content-type-parser.js', /(customParsers\.[gs]et\()''/g, "$1'any'"],
])('if %s cannot be found, the start-up stops and names the version', async (name, ...edit) => {
  const app = load(name.replaceAll(' ', '-'), edit)()
  await expect(app.register(conneg).ready()).rejects.toMatchObject({
    code: 'FST_CONNEG_UNSUPPORTED_FASTIFY',
    message: expect.stringContaining(app.version),
  })
})
