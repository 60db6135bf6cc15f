import type { ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'

// Node throws when an object is written to a stream of bytes. In the middle of a pipe nobody catches that, and the process ends.

function strayChunk(cause: unknown): Error {
  if ((cause as { code?: unknown } | null)?.code !== 'ERR_INVALID_ARG_TYPE') throw cause
  return connegError(
    'FST_CONNEG_CANNOT_WRITE',
    'A stream gave something other than text or bytes, and no converter writes it. Send rows as an iterable, under a type that has one.',
    { cause },
  )
}

/** Has an object stream fail instead. It stays the same stream, as an `onSend` hook may know what to do with its objects. */
export function failOnStrayChunk(stream: Readable): void {
  const emit = stream.emit.bind(stream)
  stream.emit = (event: string | symbol, ...values: unknown[]) => {
    try {
      return emit(event, ...values)
    } catch (error) {
      if (event !== 'data') throw error
      stream.pause().destroy(strayChunk(error))
      return true
    }
  }
}

/** A web stream cannot be failed by anyone but its source, so the response is cut off. */
export function cutOffOnStrayChunk({ raw, log }: FastifyReply): void {
  const write = raw.write.bind(raw)
  raw.write = ((...values: Parameters<typeof write>) => {
    try {
      return write(...values)
    } catch (error) {
      const err = strayChunk(error)
      log.error({ err }, err.message)
      raw.destroy(err)
      return false
    }
  }) as ServerResponse['write']
}
