import { stringifyJson } from '@fastify-conneg/model/internal/data'
import {
  isUniformRowList,
  jsonEmitter,
  putText,
  rowsEmitter,
  writeToBuffer,
  type Emitter,
  type GeneratedFormat,
  type Put,
} from '@fastify-conneg/model/internal/writing'

const line: Emitter = { ...jsonEmitter, after: ['\n'] }
const putLine: Put = (out, at, data) => putText(out, at, `${stringifyJson(data)}\n`)

/** The generated writers for NDJSON: one for a whole list, and one for a streamed row. */
export const generatedNdjson: GeneratedFormat = {
  write: (value, _context, codegen) =>
    isUniformRowList(codegen.shape)
      ? writeToBuffer(
          codegen.putFor('ndjson', () => rowsEmitter(codegen.shape, line, putLine)),
          value,
        )
      : undefined,
  stream: (_context, codegen) => ({ start: '', row: codegen.putFor('ndjson row', () => line), end: '' }),
}
