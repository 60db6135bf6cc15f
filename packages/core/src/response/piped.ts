import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import type { Attempt } from './attempt.js'
import { isNodeStream, type Rows } from './content.js'
import type { Holdings } from './holdings.js'
import type { Outlet } from './outlet.js'
import type { Target } from './roles.js'
import { writeRows } from './rows.js'
import { streamOf } from './write.js'

/**
 * Whether rows are a stream under a type that the app has set. It may well hold text, which Fastify pipes at once, and no
 * hook needs its first item to learn the type. A HEAD has no body to wait in, and waits for the headers of its GET.
 */
export function isPipedAtOnce({ reply }: Outlet, rows: Rows, { page }: Target): boolean {
  return isNodeStream(rows) && !page && reply.hasHeader('content-type') && reply.request.method !== 'HEAD'
}

/** Gives the body at once, and tells rows from text while it is being piped. */
export function pipeRows(attempt: Attempt, rows: Rows, target: Target, holdings: Holdings): Readable {
  const { reply } = attempt.outlet
  const body = streamOf(
    writeRows(attempt, rows, target, holdings).then((written) => {
      if (isNodeStream(written)) holdings.take(written)
      updateHead(reply)
      return written
    }),
  )
  holdings.takeBody(body)
  return body
}

/** Fastify has copied the headers to the raw response as it began to pipe, before the writer set its own. */
function updateHead(reply: FastifyReply): void {
  const { raw } = reply
  if (raw.headersSent || !raw.hasHeader('content-type')) return
  for (const [name, value] of Object.entries(reply.getHeaders()))
    if (value !== undefined) raw.setHeader(name, value)
}
