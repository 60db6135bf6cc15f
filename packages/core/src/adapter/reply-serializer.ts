import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyInstance } from 'fastify'

/**
 * Gives a test for whether a scope has a serializer from `setReplySerializer`, which may hide more than a schema does.
 * Fastify has no getter for it. So a serializer is set on a throwaway child of the app, which shows where Fastify keeps it.
 */
export function replySerializerTest(app: FastifyInstance): (scope: FastifyInstance) => boolean {
  const child = Object.create(app) as FastifyInstance
  const serializer = (payload: unknown) => JSON.stringify(payload)
  child.setReplySerializer(serializer)
  const key = Reflect.ownKeys(child).find((each) => Reflect.get(child, each) === serializer)
  if (key === undefined)
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_FASTIFY',
      `With Fastify ${app.version}, fastify-conneg cannot tell whether setReplySerializer() has been called, so other formats might show what that serializer hides. Update fastify-conneg, or use an earlier Fastify.`,
    )
  return (scope) => typeof Reflect.get(scope, key) === 'function'
}
