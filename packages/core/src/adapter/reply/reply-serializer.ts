import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance } from 'fastify'

/**
 * Returns a function that checks whether a scope has a serializer from `setReplySerializer`. Such a serializer may
 * hide more than the schema does. Fastify has no getter for it, so one is set on a throwaway child of the app to find
 * out where Fastify stores it.
 */
export function createReplySerializerCheck(app: FastifyInstance): (scope: FastifyInstance) => boolean {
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
