import { encodeText, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Exchange } from '../exchange.js'
import { commit, fastifySend } from './fastify-reply.js'
import { isResponse } from './payload.js'

/** The offer that labels a finished body without a type. It is never a page's, under which a handler's text would become markup. */
export function offerForFinished({ plan, choice }: Exchange, reply: FastifyReply): Offer | undefined {
  if (plan.labels.length === 0 || reply.hasHeader('content-type')) return undefined
  return plan.labels.find((offer) => offer === choice.offer) ?? plan.labels[0]
}

/** Sends a string, buffer, byte stream or `Response`. */
export function sendFinished(exchange: Exchange, reply: FastifyReply, body: unknown): void {
  const isText = typeof body === 'string'
  const offer =
    exchange.plan.labels.length === 0 || isResponse(body) ? undefined : offerForFinished(exchange, reply)
  if (offer) {
    reply.type(isText ? offer.textType : offer.mediaType)
    return commit(
      exchange,
      reply,
      isText && offer.charset !== 'utf-8' ? encodeText(body, offer.charset) : body,
    )
  }
  if (!exchange.sink) return fastifySend(exchange, reply, body)
  if (!reply.hasHeader('content-type'))
    reply.type(isText ? 'text/plain; charset=utf-8' : 'application/octet-stream')
  commit(exchange, reply, body)
}
