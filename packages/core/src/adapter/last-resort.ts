import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../plan/formats.js'

/**
 * Prepares the reply for the last answer that Fastify will try. Should it fail, Fastify writes the error's message as JSON under whatever
 * type the reply has, which a browser would take for a page. It does replace a type that stands only on the raw response.
 */
export function beforeLastResort(reply: FastifyReply): void {
  retypeIfHeadFails(reply)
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

/** With an invalid header, the last resort goes out with those of the raw response alone. */
function retypeIfHeadFails({ raw }: FastifyReply): void {
  const writeHead = raw.writeHead.bind(raw) as (...values: unknown[]) => typeof raw
  raw.writeHead = (...values: unknown[]) => {
    try {
      return writeHead(...values)
    } catch (error) {
      if (!raw.headersSent) raw.setHeader('content-type', jsonOffer.textType)
      throw error
    }
  }
}
