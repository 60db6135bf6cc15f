import { dereference } from '@readme/openapi-parser'
import { createClient } from 'fastify-conneg'
import { expect, onTestFinished, test } from 'vitest'
import { listen } from '../../../test/support/app.js'
import { documentOf, typesOf } from '../../../test/support/openapi.js'
import { buildApp } from './app.js'

const headers = { authorization: 'Bearer test' }
const film = { title: 'Ran', year: 1985 }

async function start() {
  const app = await buildApp({ adminToken: 'test' })
  onTestFinished(() => app.close())
  const { paths } = await dereference(structuredClone(await documentOf(app)))
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
  )
  return { app, operations, client: createClient({ baseUrl: await listen(app), headers }) }
}

/** Sends a request that the operation should accept. Each request gets its own film, because some delete it. */
async function send(app, { path, method, requestBody }, accept, query = {}) {
  const { id } = (await app.inject({ method: 'POST', url: '/movies', body: film })).json()
  const url = path.replace('{id}', id).replace('{genre}', 'drama')
  const response = await app.inject({
    method,
    url,
    query,
    headers: { ...headers, accept },
    body: sampleFor(requestBody),
    // An event stream never ends, so do not wait for its body.
    payloadAsStream: true,
  })
  return {
    status: String(response.statusCode),
    type: response.headers['content-type']?.replace('; charset=utf-8', ''),
  }
}

function sampleFor(requestBody) {
  return requestBody && (requestBody.content['application/json'].schema.type === 'array' ? [film] : film)
}

test('the document is valid, is served, and has the whole API', async () => {
  const { app, operations } = await start()
  expect((await app.inject('/openapi.json')).json()).toEqual(app.swagger())
  expect(operations.map(({ method, path }) => `${method} ${path}`)).toEqual(
    expect.arrayContaining(['get /movies', 'post /movies', 'get /movies/{id}', 'post /admin/import']),
  )
  const { responses } = operations.find(({ method, path }) => method === 'get' && path === '/movies/{id}')
  expect(typesOf(responses[200])).toEqual(
    expect.arrayContaining(['text/html', 'application/pdf', 'application/vnd.movies+json;v=1']),
  )
})

test('every media type of every success can be requested', async () => {
  const { app, operations } = await start()
  for (const operation of operations) {
    const successes = Object.entries(operation.responses).filter(([status]) => status.startsWith('2'))
    expect(successes).toHaveLength(1)
    const [[status, response]] = successes
    for (const type of response.content ? typesOf(response) : [undefined])
      expect(await send(app, operation, type ?? '*/*'), `${operation.method} ${operation.path}`).toEqual({
        status,
        type,
      })
  }
})

test('every media type of every problem can be requested', async () => {
  const { app, operations } = await start()
  for (const operation of operations) {
    for (const type of typesOf(operation.responses[406])) {
      const answer = await send(app, operation, type, { format: 'unknown' })
      expect(answer, `${operation.method} ${operation.path}`).toEqual({ status: '406', type })
    }
  }
})

test('every value of the format parameter is offered', async () => {
  const { app, operations } = await start()
  for (const operation of operations) {
    for (const format of operation.parameters.find(({ name }) => name === 'format').schema.enum) {
      const { status } = await send(app, operation, '*/*', { format })
      expect(status, `${operation.method} ${operation.path} as ${format}`).toMatch(/^2/)
    }
  }
})

test('every media type of every request body is read, when it is written as the document says', async () => {
  const { operations, client } = await start()
  for (const { path, method, requestBody } of operations.filter((operation) => operation.requestBody)) {
    const sample = sampleFor(requestBody)
    for (const [contentType, { schema }] of Object.entries(requestBody.content)) {
      const { body } = await client[method](path.replace('{id}', '1'), {
        contentType,
        body: sample,
        schema: { body: schema.type === 'string' ? undefined : schema },
      })
      expect(body, `${method} ${path} as ${contentType}`).toMatchObject(sample)
    }
  }
})
