import type { ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'

// Node throws when an object is written to a byte stream. Inside a pipe, that crashes the process, or in later Node
// versions closes the connection. These guards turn it into a normal error.

function invalidChunkError(cause?: unknown): Error {
  return connegError(
    'FST_CONNEG_CANNOT_WRITE',
    'A stream gave something other than text or bytes, and no converter writes it. Send rows as an iterable, under a type that has one.',
    { cause },
  )
}

function asInvalidChunkError(thrown: unknown): Error {
  if ((thrown as { code?: unknown } | null)?.code !== 'ERR_INVALID_ARG_TYPE') throw thrown
  return invalidChunkError(thrown)
}

const isWritable = (chunk: unknown) => typeof chunk === 'string' || chunk instanceof Uint8Array

/**
 * Makes an object stream fail when one of its objects would reach a byte stream. The stream is patched rather than
 * wrapped, because an `onSend` hook may know how to handle its objects.
 */
export function failOnInvalidChunk(stream: Readable, { raw }: FastifyReply): void {
  const emit = stream.emit.bind(stream)
  const fail = (error: Error) => (stream.pause().destroy(error), true)
  let isBody = false
  raw.on('pipe', (source) => (isBody ||= source === stream))
  stream.emit = (event: string | symbol, ...values: unknown[]) => {
    if (event !== 'data') return emit(event, ...values)
    if (isBody && !isWritable(values[0])) return fail(invalidChunkError())
    try {
      return emit(event, ...values)
    } catch (error) {
      // A hook has piped it to a byte stream of its own.
      return fail(asInvalidChunkError(error))
    }
  }
}

/** The guard for web streams. Only a web stream's own source can make it fail, so this aborts the response. */
export function abortOnInvalidChunk({ raw, log }: FastifyReply): void {
  const write = raw.write.bind(raw)
  raw.write = ((...values: Parameters<typeof write>) => {
    try {
      return write(...values)
    } catch (error) {
      const err = asInvalidChunkError(error)
      log.error({ err }, err.message)
      raw.destroy(err)
      return false
    }
  }) as ServerResponse['write']
}
