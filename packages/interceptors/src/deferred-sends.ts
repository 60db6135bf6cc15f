import type { FastifyInstance, FastifyReply } from 'fastify'

/**
 * The reply methods that return before they send, by the plugin that adds them. They return the reply, as setters do,
 * so their result does not show that a response is coming.
 */
const DEFERRED_SEND_METHODS = {
  '@fastify/static': ['sendFile', 'download'],
  '@fastify/view': ['view'],
  '@fastify/reply-from': ['from'],
}

export function deferredSendMethodsIn(scope: FastifyInstance): string[] {
  const added = Object.entries(DEFERRED_SEND_METHODS).flatMap(([plugin, names]) =>
    scope.hasPlugin(plugin) ? names : [],
  )
  return ['callNotFound', ...added.filter((name) => scope.hasReplyDecorator(name))]
}

/**
 * Wraps the methods in `methodNames`, and returns the set of replies on which one has been called. The reply object that an
 * `after` receives is a separate entry.
 */
export function watchDeferredSends(
  reply: FastifyReply,
  methodNames: readonly string[],
): ReadonlySet<unknown> {
  const methods = reply as unknown as Record<string, (...values: unknown[]) => unknown>
  const sendingReplies = new Set<unknown>()
  for (const name of methodNames) {
    const method = methods[name]!
    methods[name] = function (...values) {
      const result = method.apply(this, values)
      sendingReplies.add(this)
      return result
    }
  }
  return sendingReplies
}
