import type { FastifyInstance, FastifyReply } from 'fastify'

/** The reply's methods that return before they send, by the plugin that adds them. Their result is the reply, as a setter's is. */
const LATE_SENDERS = {
  '@fastify/static': ['sendFile', 'download'],
  '@fastify/view': ['view'],
  '@fastify/reply-from': ['from'],
}

export function lateSendersIn(scope: FastifyInstance): string[] {
  const added = Object.entries(LATE_SENDERS).flatMap(([plugin, names]) =>
    scope.hasPlugin(plugin) ? names : [],
  )
  return ['callNotFound', ...added.filter((name) => scope.hasReplyDecorator(name))]
}

/** Gives a set that gets the reply once such a method is called on it. The reply that is lent to an `after` counts apart. */
export function watchLateAnswers(reply: FastifyReply, senders: readonly string[]): ReadonlySet<unknown> {
  const methods = reply as unknown as Record<string, (...values: unknown[]) => unknown>
  const answering = new Set<unknown>()
  for (const name of senders) {
    const method = methods[name]!
    methods[name] = function (...values) {
      const result = method.apply(this, values)
      answering.add(this)
      return result
    }
  }
  return answering
}
