import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { whenOver } from '../response/holdings.js'

// Fastify's own timer goes first, and does its work if the reply no longer counts as sent.
const MARGIN_MS = 2

/** Calls back once the route's `handlerTimeout` has run out, unless Fastify has acted on that or has called it off. */
export function watchTimeout(reply: FastifyReply, timeOut: (error: Error) => void): void {
  const { request } = reply
  const { handlerTimeout, url } = request.routeOptions
  if (!handlerTimeout) return
  const message = `Request timed out after ${handlerTimeout} ms on route '${url}'`
  const timer = setTimeout(
    () => request.signal.aborted || timeOut(connegError('FST_ERR_HANDLER_TIMEOUT', message)),
    Math.max(handlerTimeout - reply.elapsedTime, 0) + MARGIN_MS,
  )
  whenOver(reply, () => clearTimeout(timer))
}
