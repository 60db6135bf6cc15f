import type { ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'

// Node throws when an object is written to a stream of bytes. In the middle of a pipe that ends the process,
// or in later versions the connection.

function strayChunk(cause?: unknown): Error {
  return connegError(
    'FST_CONNEG_CANNOT_WRITE',
    'A stream gave something other than text or bytes, and no converter writes it. Send rows as an iterable, under a type that has one.',
    { cause },
  )
}

function asStrayChunk(thrown: unknown): Error {
  if ((thrown as { code?: unknown } | null)?.code !== 'ERR_INVALID_ARG_TYPE') throw thrown
  return strayChunk(thrown)
}

const isWritable = (chunk: unknown) => typeof chunk === 'string' || chunk instanceof Uint8Array

/** Has an object stream fail instead. It stays the same stream, as an `onSend` hook may know what to do with its objects. */
export function failOnStrayChunk(stream: Readable, { raw }: FastifyReply): void {
  const emit = stream.emit.bind(stream)
  const fail = (error: Error) => (stream.pause().destroy(error), true)
  let isBody = false
  raw.on('pipe', (source) => (isBody ||= source === stream))
  stream.emit = (event: string | symbol, ...values: unknown[]) => {
    if (event !== 'data') return emit(event, ...values)
    if (isBody && !isWritable(values[0])) return fail(strayChunk())
    try {
      return emit(event, ...values)
    } catch (error) {
      // A hook has piped it to a stream of its own.
      return fail(asStrayChunk(error))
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
      const err = asStrayChunk(error)
      log.error({ err }, err.message)
      raw.destroy(err)
      return false
    }
  }) as ServerResponse['write']
}
