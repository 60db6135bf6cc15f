import { isPlainListing, rowsEmitter } from '@fastify-conneg/model/converting'
import {
  jsonEmitter,
  putText,
  stringifyJson,
  writeWith,
  type Emitter,
  type Generating,
  type Put,
} from '@fastify-conneg/model/internal'

const line: Emitter = { ...jsonEmitter, after: ['\n'] }
const putLine: Put = (out, at, data) => putText(out, at, `${stringifyJson(data)}\n`)

/** The generated writers for NDJSON: one for a whole list, and one for a streamed row. */
export const generatingNdjson: Generating = {
  write: (value, _context, job) =>
    isPlainListing(job.shape)
      ? writeWith(
          job.putter('ndjson', () => rowsEmitter(job.shape, line, putLine)),
          value,
        )
      : undefined,
  stream: (_context, job) => ({ start: '', row: job.putter('ndjson row', () => line), end: '' }),
}
