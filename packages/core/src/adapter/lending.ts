import { ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import type { Draft } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'

/** A draft's bytes as a body. They are not copied if nothing but Node will see them, which is done with them at `finish`. */
export function lend(draft: Draft, { raw }: FastifyReply): Buffer {
  if (!goesStraightOut(raw)) return draft.toBuffer()
  raw.once('finish', () => draft.release())
  return draft.bytes.subarray(0, draft.length)
}

/** Middleware, `inject` and the adapters of serverless hosts put themselves in the way, and may keep what they are given. */
function goesStraightOut(response: FastifyReply['raw']): boolean {
  const { socket } = response
  return (
    Object.getPrototypeOf(response) === ServerResponse.prototype &&
    !Object.hasOwn(response, 'end') &&
    !Object.hasOwn(response, 'write') &&
    socket instanceof Socket &&
    !Object.hasOwn(socket, 'write')
  )
}
