import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import { hasLeft } from './connection.js'

const DRAIN_MS = 1000

/**
 * Closes a stream that will not be read to its end. Destroying one that is being fed would fail its `pipeline`, or leave
 * the source of its `pipe` open, so that gets some time to end. Not so if the client has left, where Fastify destroys it too.
 */
export function closeStream(stream: Readable, reply: FastifyReply): void {
  if (hasLeft(reply) || !isFed(stream)) return void stream.destroy()
  const timer = setTimeout(() => stream.destroy(), DRAIN_MS).unref()
  stream.once('close', () => clearTimeout(timer))
  // A hook has piped it on, and reading it faster would fill the memory.
  if (stream.listenerCount('data') > 0) return
  // One read in each turn, or a source without end would never let the timer run.
  const read = () => void setImmediate(() => stream.destroyed || stream.read() === null || read())
  stream.on('readable', read)
  read()
}

/** `pipe` and `pipeline` listen for one of these events on the stream that they feed. */
function isFed(stream: Readable): boolean {
  return !stream.destroyed && stream.listenerCount('unpipe') + stream.listenerCount('drain') > 0
}
