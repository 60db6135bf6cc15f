// Loaded ahead of one of Fastify's test files. It puts the suite into every app that the file makes.
// Two differences are in nearly every test, so they are undone here to let the others show: `Vary`, and problems as bodies.
const { subscribe } = require('node:diagnostics_channel')
const { STATUS_CODES } = require('node:http')

const options = JSON.parse(process.env.CONNEG_OPTIONS)
let isPatched = false
/** For each reply, what was last given to the suite's `send`. */
const sent = new WeakMap()

subscribe('fastify.initialization', ({ fastify: app }) => {
  // Not before, as some tests replace a part of Fastify ahead of loading the rest.
  if (!isPatched) patch(require('fastify/lib/reply').prototype)
  const suite = require('fastify-conneg')
  const { decorateReply } = app
  app.decorateReply = (name, method) =>
    decorateReply.call(app, name, name === 'send' ? noting(method) : method)
  // The tests declare their routes at once, so the plugins cannot wait for their turn. None of them awaits anything.
  for (const name of ['core', 'converters', 'views', 'interceptors', 'exceptions'])
    void suite[name](app, options)
  app.decorateReply = decorateReply
})

function noting(method) {
  return function (payload) {
    sent.set(this, payload)
    return method.call(this, payload)
  }
}

function patch(fastify) {
  const { header, send, serializer } = fastify
  isPatched = true

  fastify.header = function (name, value) {
    if (name.toLowerCase() !== 'vary' || typeof value !== 'string') return header.call(this, name, value)
    const others = value.split(', ').filter((each) => each !== 'Accept')
    return others.length > 0 ? header.call(this, name, others.join(', ')) : this
  }

  fastify.send = function (payload) {
    if (!sent.has(this) || !String(this.getHeader('content-type')).startsWith('application/problem+json'))
      return send.call(this, payload)
    const error = sent.get(this)
    serializer.call(this.removeHeader('content-type'), null)
    if (!(error instanceof Error)) return send.call(this, error)
    const { statusCode } = this
    const { code, message } = error
    const members = { statusCode, code, error: STATUS_CODES[statusCode], message }
    const bySchema = [statusCode, `${String(statusCode)[0]}xx`, 'default']
      .map((status) => this.getSerializationFunction(status))
      .find((each) => typeof each === 'function')
    const body = bySchema ? bySchema({ ...error, ...members }) : JSON.stringify(members)
    return send.call(this.type('application/json; charset=utf-8'), body)
  }
}
