import type { IncomingMessage } from 'node:http'
import { extensionOf, hasBody, removeExtension } from '@fastify-conneg/core/internal'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { extractField } from './form-field.js'
import { ReplayedRequest, type BufferedBody } from './replay.js'

const METHOD_FIELD = '_method'
const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data']
const OVERRIDE_METHODS = ['PUT', 'PATCH', 'DELETE']

/**
 * Applies a form's `_method` field. This is an `onRequest` hook for two reasons: that hook also runs when the URL has
 * no POST route, and it runs before the guards of a POST route that does exist.
 */
export function overrideMethod(
  request: FastifyRequest,
  reply: FastifyReply,
  done: (error?: Error) => void,
): void {
  if (request.method !== 'POST' || request.raw instanceof ReplayedRequest) return done()
  const type = parseMediaType(request.headers['content-type'] ?? '')
  if (!type || !FORM_TYPES.includes(type.essence) || !hasBody(request)) return done()
  if (request.headers['content-encoding'] !== undefined || request.raw.readableEnded) return done()

  readUpToLimit(request.raw, request.server.initialConfig.bodyLimit!)
    .then((content) => reroute(request, reply, type, content))
    .then((rerouted) => rerouted || done(), done)
}

/** Sends the request to the route for its `_method`. Returns false if the request stays a POST. */
function reroute(
  request: FastifyRequest,
  reply: FastifyReply,
  type: MediaType,
  { head, more }: BufferedBody,
): boolean {
  const { values, rest } = extractField(head, type, METHOD_FIELD, !more)
  const replay = new ReplayedRequest(reply, { head: rest, more })
  const contentLength = request.headers['content-length']
  if (values.length > 0 && (contentLength !== undefined || !more))
    replay.setLength(Number(contentLength ?? head.length) - head.length + rest.length)

  const method = methodOf(values, request)
  if (method === 'POST') {
    const extension = extensionOf(request.raw)
    if (extension !== undefined) removeExtension(replay.raw, replay.url, extension)
    request.raw = replay.raw
    return false
  }
  // Use the URL as the client sent it, because `rewriteUrl` and the extension strategy will run again.
  Object.assign(replay, { method, url: request.originalUrl })
  replay.dispatch(reply)
  return true
}

function methodOf(values: readonly string[], { headers }: FastifyRequest): string {
  // The last value wins, so that a submit button overrides a hidden field above it.
  const method = values.at(-1)?.toUpperCase() || 'POST'
  if (method === 'POST') return method
  const refuse = (message: string) => connegError('FST_CONNEG_BAD_PARAMETER', message)
  if (!OVERRIDE_METHODS.includes(method))
    throw refuse(
      `"${METHOD_FIELD}" must be one of ${OVERRIDE_METHODS.join(', ')}, not ${quote(values.at(-1)!)}.`,
    )
  // A browser sends these methods to another site only after a CORS preflight. A form would bypass that check.
  if (headers['sec-fetch-site'] === 'cross-site')
    throw refuse(`A form on another site cannot use "${METHOD_FIELD}".`)
  return method
}

/** Reads a body until it ends or exceeds `limit`. The route that receives the body applies its own limit. */
function readUpToLimit(raw: IncomingMessage, limit: number): Promise<BufferedBody> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let length = 0
    const finish = (more: boolean) => {
      raw.off('data', onData).off('end', onEnd).pause()
      resolve({ head: Buffer.concat(chunks), more })
    }
    const onData = (chunk: Buffer) => {
      chunks.push(chunk)
      length += chunk.length
      if (length > limit) finish(true)
    }
    const onEnd = () => (raw.aborted ? onError() : finish(false))
    const onError = (cause?: Error) =>
      reject(connegError('FST_CONNEG_MALFORMED_BODY', 'The form broke off before its end.', { cause }))
    raw.on('data', onData).on('end', onEnd).on('error', onError)
  })
}
