import type { FastifyReply } from 'fastify'

/**
 * Whether the app has called `setReplySerializer`, which may hide more than a schema does. Fastify has no getter for it.
 * So `serialize` is run on a stand-in for the reply that has no schemas, where it must come to `JSON.stringify` without
 * having found a function among Fastify's own members.
 */
export function hasReplySerializer(
  reply: FastifyReply,
  serialize: (this: FastifyReply, payload: unknown) => unknown,
): boolean {
  let found = false
  const watch = <T extends object>(target: T): T =>
    new Proxy(target, {
      get(_, name): unknown {
        const member: unknown = Reflect.get(target, name)
        if (typeof name !== 'symbol' || member === null) return member
        if (typeof member === 'object') return target === (reply as object) ? watch(member) : {}
        found ||= typeof member === 'function'
        return typeof member === 'function' ? () => '' : member
      },
    })
  return serialize.call(watch(reply), null) !== 'null' || found
}
