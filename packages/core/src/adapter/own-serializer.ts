import type { FastifyReply } from 'fastify'
import type { Output } from '../plan/outputs.js'

const replaced = new WeakMap<Output, boolean>()

/**
 * Whether the app has called `setReplySerializer`, which may hide more than the schema does. Fastify has no getter for it,
 * so `reply.serialize` and the schema's own function each get a probe: they are the same if they treat it alike.
 */
export function appSerializesReplies(reply: FastifyReply, output: Output): boolean {
  let known = replaced.get(output)
  if (known === undefined) {
    const { status, key } = output
    const actual = observe((probe) => reply.serialize(probe))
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
