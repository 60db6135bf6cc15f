import type { FastifyReply } from 'fastify'
import { mergeVary } from '../choose/vary.js'
import type { Core } from '../core.js'
import type { Exchange } from '../exchange.js'

type Method = (this: FastifyReply, argument?: unknown) => FastifyReply

export interface FastifyMethods {
  send: Method
  serializer: Method
  header: (this: FastifyReply, name: string, value?: unknown) => FastifyReply
}

/** Fastify's own methods, which `core`'s decorators of the same names stand in front of. */
export function fastifyMethods(core: Core, reply: FastifyReply): FastifyMethods {
  if (core.fastifyMethods) return core.fastifyMethods
  for (let prototype: unknown = reply; (prototype = Object.getPrototypeOf(prototype));) {
    if (Object.hasOwn(prototype, 'send')) core.fastifyMethods = prototype as FastifyMethods
  }
  return core.fastifyMethods!
}

/** Adds the request headers on which the suite has made the response vary. */
export function addVary({ vary, plan }: Exchange, reply: FastifyReply): void {
  if (vary === '') return
  const current = reply.getHeader('vary')
  const merged = current === undefined ? vary : mergeVary(String(current), vary)
  fastifyMethods(plan.core, reply).header.call(reply, 'vary', merged)
}

/** Hands a payload that is no error on to Fastify. */
export function fastifySend(exchange: Exchange, reply: FastifyReply, payload?: unknown): void {
  exchange.finishHeaders(reply)
  fastifyMethods(exchange.plan.core, reply).send.call(reply, payload)
}

export function setSerializer(
  exchange: Exchange,
  reply: FastifyReply,
  serializer: ((payload: unknown) => unknown) | undefined,
): void {
  fastifyMethods(exchange.plan.core, reply).serializer.call(reply, serializer ?? null)
}

/** Sends a body that the suite has finished, past any serializer of the app's. */
export function commit(exchange: Exchange, reply: FastifyReply, body?: unknown): void {
  if (exchange.sink) {
    exchange.finishHeaders(reply)
    exchange.sink(body)
  } else {
    setSerializer(exchange, reply, undefined)
    fastifySend(exchange, reply, body)
  }
}

/** Goes on with a result that may be a promise, unless something else is sent meanwhile. An error is sent as one. */
export function proceed<T>(
  exchange: Exchange,
  reply: FastifyReply,
  start: () => T | Promise<T>,
  next: (result: T) => void,
): void {
  const { sends } = exchange
  const fail = (error: unknown) => {
    if (exchange.sends !== sends)
      return reply.log.warn({ err: error }, 'a response failed after another had taken its place')
    reply
      .code(500)
      .send(
        error instanceof Error
          ? error
          : Object.assign(new Error(String(error)), typeof error === 'object' ? error : {}),
      )
  }
  try {
    const result = start()
    if (!(result instanceof Promise)) return next(result)
    exchange.busy = true
    result.then((value) => (exchange.sends === sends ? next(value) : undefined)).catch(fail)
  } catch (error) {
    fail(error)
  }
}
