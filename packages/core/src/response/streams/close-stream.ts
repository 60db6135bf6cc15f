import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'
import { hasClientLeft } from './connection.js'

const DRAIN_MS = 1000

/**
 * Closes a stream that will not be read to its end.
 *
 * If something pipes into the stream, it is drained for a short time first. Destroying it at once would fail the
 * `pipeline()`, or leave the source of the `pipe()` open. It is not drained if the client has left, because Fastify
 * destroys the stream in that case too.
 */
export function closeStream(stream: Readable, reply: FastifyReply): void {
  if (hasClientLeft(reply) || !isPipedInto(stream)) return void stream.destroy()
  const timer = setTimeout(() => stream.destroy(), DRAIN_MS).unref()
  stream.once('close', () => clearTimeout(timer))
  // A hook has piped the stream elsewhere. Reading it faster here would fill the memory.
  if (stream.listenerCount('data') > 0) return
  // Read once per turn of the event loop. Otherwise an endless source would never let the timer run.
  const read = () => void setImmediate(() => stream.destroyed || stream.read() === null || read())
  stream.on('readable', read)
  read()
}

/** `pipe()` and `pipeline()` listen for one of these events on their destination. */
function isPipedInto(stream: Readable): boolean {
  return !stream.destroyed && stream.listenerCount('unpipe') + stream.listenerCount('drain') > 0
}
