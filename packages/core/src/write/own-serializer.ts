import type { FastifyReply } from 'fastify'

/**
 * Whether the app has called `setReplySerializer`, which may hide more than the schema does. Fastify has no getter for it,
 * so `reply.serialize` and the schema's own function each get a probe: they are the same if they treat it alike.
 */
export function appSerializesReplies(
  reply: FastifyReply,
  schemaSerializer: (value: unknown) => unknown,
  byContent: boolean,
): boolean {
  const actual = observe((probe) => reply.serialize(probe))
  // Left to itself, `reply.serialize` finds no function among schemas that are filed by media type.
  if (byContent && /^TypeError: \w+ is not a function$/.test(actual)) return false
  return actual !== observe(schemaSerializer)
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
