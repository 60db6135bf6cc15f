import Fastify from 'fastify'
import conneg from 'fastify-conneg'

// Starts an app whose schemas have far more combinations than can be listed.

const string = { type: 'string' }
const many = (length, make) => Array.from({ length }, (_, at) => make(at))
const object = (properties, more = {}) => ({ type: 'object', properties, ...more })
const conditions = many(200, (at) => ({
  if: object({ kind: { const: `k${at}` } }, { required: ['kind'] }),
  then: object({ value: at % 2 === 0 ? { ...string, format: 'date' } : string }),
}))
const unions = many(40, (at) => ({
  oneOf: [`a${at}`, `b${at}`].map((name) => object({ [name]: { type: 'integer' } }, { required: [name] })),
}))

const app = Fastify()
await app.register(conneg)
const route = (url, body) => app.post(url, { consumes: 'form', schema: { body } }, (request) => request.body)
route('/conditions', object({ kind: string, value: string }, { allOf: conditions }))
route('/unions', object({}, { allOf: unions }))

const headers = { 'content-type': 'application/x-www-form-urlencoded' }
const send = (url, payload) => app.inject({ method: 'POST', url, payload, headers })
const chosen = many(40, (at) => `${at % 2 ? 'a' : 'b'}${at}=1`).join('&')
console.log(
  JSON.stringify({
    conditions: [
      (await send('/conditions', 'kind=k150&value=13.1.2024')).json(),
      (await send('/conditions', 'kind=k151&value=13.1.2024')).json(),
      (await send('/conditions', 'kind=k150&value=soon')).statusCode,
    ],
    unions: [
      (await send('/unions', chosen)).statusCode,
      (await send('/unions', chosen.replace('&a39=1', ''))).statusCode,
    ],
  }),
)
