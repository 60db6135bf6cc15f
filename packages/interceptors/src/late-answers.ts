import type { FastifyInstance, FastifyReply } from 'fastify'

/** The reply's methods that return before they send, by the plugin that adds them. Their result is the reply, as a setter's is. */
const LATE_SENDERS = {
  '@fastify/static': ['sendFile', 'download'],
  '@fastify/view': ['view'],
  '@fastify/reply-from': ['from'],
}

export function lateSendersIn(scope: FastifyInstance): string[] {
  return Object.entries(LATE_SENDERS).flatMap(([plugin, names]) =>
    scope.hasPlugin(plugin) ? names.filter((name) => scope.hasReplyDecorator(name)) : [],
  )
}

/** Gives a function for how many answers a reply has begun that way, or with `callNotFound`. */
export function countLateAnswers(reply: FastifyReply, senders: readonly string[]): () => number {
  const methods = reply as unknown as Record<string, (...values: unknown[]) => unknown>
  let calls = 0
  for (const name of senders) {
    const method = methods[name]!
    methods[name] = function (...values) {
      const result = method.apply(this, values)
      calls++
      return result
    }
  }
  return () => calls + Number(reply.request.is404)
}
