import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { createClient } from '@fastify-conneg/client'
import { expect, onTestFinished } from 'vitest'

/** A client for a plain Node server, with the requests that the server has had. */
export async function serve(handler, options = {}) {
  const requests = []
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request
    requests.push({ method, url, headers, bytes: await buffer(request) })
    handler(response, request)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const baseUrl = `http://127.0.0.1:${server.address().port}`
  return { client: createClient({ baseUrl, ...options }), requests, baseUrl, server }
}

export const answer =
  (status, type = undefined, body = undefined, headers = {}) =>
  (response) =>
    response.writeHead(status, { ...(type && { 'content-type': type }), ...headers }).end(body)
export const noContent = answer(204)
export const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  )

/** A client whose every response is this body, in chunks of `size` bytes. */
export function dripping(type, body, size, options = {}) {
  const bytes = Buffer.from(body)
  const start = (controller) => {
    for (let at = 0; at < bytes.length; at += size) controller.enqueue(bytes.subarray(at, at + size))
    controller.close()
  }
  const fetch = async () => new Response(new ReadableStream({ start }), { headers: { 'content-type': type } })
  return createClient({ baseUrl: 'http://127.0.0.1', fetch, ...options })
}

/** A client for a server that starts a response and leaves it to the test. */
export async function serveOpen(type, start, options = {}) {
  let opened
  const response = new Promise((resolve) => (opened = resolve))
  const served = await serve((raw) => {
    raw.writeHead(200, { 'content-type': type }).write(start)
    opened(raw)
  }, options)
  return { ...served, response }
}

export async function all(items) {
  const list = []
  for await (const item of items) list.push(item)
  return list
}
