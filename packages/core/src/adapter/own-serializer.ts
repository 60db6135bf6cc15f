import type { FastifyReply } from 'fastify'
import type { Output } from '../plan/outputs.js'

const replaced = new WeakMap<Output, boolean>()

/**
 * Whether the app has called `setReplySerializer`, which may hide more than the schema does. Fastify has no getter for it,
 * so `reply.serialize` and the schema's own function each get a probe: they are the same if they treat it alike.
 */
export function appSerializesReplies(
  reply: FastifyReply,
  output: Output,
  serialize: (value: unknown) => unknown,
): boolean {
  let known = replaced.get(output)
  if (known === undefined) {
    const { status, key } = output
    const actual = observe(serialize)
    // Left to itself, `reply.serialize` finds no function among schemas that are filed by media type.
    const findsNone = key !== undefined && /^TypeError: \w+ is not a function$/.test(actual)
    const bySchema = reply.getSerializationFunction(status, key) as (value: unknown) => unknown
    replaced.set(output, (known = !findsNone && actual !== observe(bySchema)))
  }
  return known
}

function observe(serialize: (value: unknown) => unknown): string {
  const events: string[] = []
  const toJSON = (...args: unknown[]) => (events.push(`toJSON/${args.length}`), probe)
  const probe: object = new Proxy(
    {},
    {
      get: (_target, key) => (
        events.push(String(key)),
        key === 'toJSON' && events.length === 1 ? toJSON : undefined
      ),
      ownKeys: () => (events.push('keys'), []),
    },
  )
  try {
    const result = serialize(probe)
    events.push(typeof result === 'string' ? result : typeof result)
  } catch (error) {
    events.push(String(error))
  }
  return events.join()
}

/**
 * The same for a response without a schema, where no probe could tell `JSON.stringify` from a call of it with a replacer.
 * So `serialize` is run on a stand-in for the reply, which shows whether it finds a function among Fastify's own members.
 */
export function hasReplySerializer(reply: FastifyReply): boolean {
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
  return reply.serialize.call(watch(reply), null) !== 'null' || found
}
