import type { FastifyReply } from 'fastify'
import type { Exchange } from '../exchange.js'

type Method = (this: FastifyReply, argument?: unknown) => FastifyReply

const originals = new WeakMap<object, { send: Method; serializer: Method }>()

/** Fastify's own methods, which `core`'s decorators of the same names stand in front of. */
function fastifyMethods(reply: FastifyReply) {
  const nearest = Object.getPrototypeOf(reply) as object
  let methods = originals.get(nearest)
  if (!methods) {
    for (
      let prototype: object | null = nearest;
      prototype;
      prototype = Object.getPrototypeOf(prototype) as object | null
    ) {
      if (Object.hasOwn(prototype, 'send')) methods = prototype as { send: Method; serializer: Method }
    }
    originals.set(nearest, methods!)
  }
  return methods!
}

export function fastifySend(exchange: Exchange, reply: FastifyReply, payload?: unknown): void {
  // A route that `core` never saw has no `onSend` hook to do this.
  if (!exchange.plan.route.seen) exchange.finishHeaders(reply)
  fastifyMethods(reply).send.call(reply, payload)
}

export function setSerializer(
  reply: FastifyReply,
  serializer: ((payload: unknown) => unknown) | undefined,
): void {
  fastifyMethods(reply).serializer.call(reply, serializer ?? null)
}

/** Sends a body that the suite has finished, past any serializer of the app's. */
export function commit(exchange: Exchange, reply: FastifyReply, body?: unknown): void {
  if (exchange.sink) {
    exchange.finishHeaders(reply)
    exchange.sink(body)
  } else {
    setSerializer(reply, undefined)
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
