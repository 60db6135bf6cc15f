import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../../plan/formats.js'

/**
 * Prepares the reply for the last answer that Fastify will try. If that answer fails, Fastify uses its "last resort":
 * it writes the error's message as JSON under the reply's current `Content-Type`. A browser might render that as a
 * page. Fastify does replace a type that is set only on the raw response, so the type is moved there.
 */
export function prepareForLastResort(reply: FastifyReply): void {
  setJsonTypeIfHeadersFail(reply)
  moveTypeToRaw(reply)
  for (const name of ['type', 'header'] as const) {
    const set = reply[name].bind(reply) as (...values: unknown[]) => void
    reply[name] = (...values: unknown[]) => (set(...values), moveTypeToRaw(reply), reply)
  }
}

function moveTypeToRaw(reply: FastifyReply): void {
  const type = reply.getHeader('content-type')
  if (type === undefined || reply.raw.headersSent) return
  reply.removeHeader('content-type').raw.setHeader('content-type', type)
}

/** After an invalid header, Fastify's last resort is sent with only the raw response's headers. */
function setJsonTypeIfHeadersFail({ raw }: FastifyReply): void {
  const writeHead = raw.writeHead.bind(raw) as (...values: unknown[]) => typeof raw
  raw.writeHead = (...values: unknown[]) => {
    try {
      return writeHead(...values)
    } catch (error) {
      if (!raw.headersSent) raw.setHeader('content-type', jsonOffer.textContentType)
      throw error
    }
  }
}
