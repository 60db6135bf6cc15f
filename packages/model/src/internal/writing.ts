// Writing a body, and generating the code that does so. Not public.
export { CodeBuilder, literal } from '../code-builder.js'
export {
  CodegenContext,
  generatedFormatOf,
  unrolling,
  withGeneratedFormat,
  WriterCache,
  writeToBuffer,
  type CachedWriter,
  type GeneratedFormat,
  type GeneratedRowWriter,
} from '../writing/generated/context.js'
export type { Emitter, ItemPieces, MemberPieces, Put } from '../writing/generated/emitter.js'
export { FieldMask, type WantedFields } from '../writing/generated/field-mask.js'
export { generatedJson, jsonEmitter } from '../writing/generated/json.js'
export { OutputBuffer } from '../writing/generated/output-buffer.js'
export { put, scalarPiece, type Piece, type ScalarVariable } from '../writing/generated/pieces.js'
export { isUniformRowList, rowsEmitter, wantedRowFields } from '../writing/generated/rows-emitter.js'
export {
  createNumberPut,
  createQuotingPut,
  createTextPut,
  putText,
  type PutScalar,
} from '../writing/generated/scalars.js'
export { Shaper } from '../writing/generated/shaper.js'
export { writeJson } from '../writing/json.js'
export { checkIndentation, OverheadLimit } from '../writing/overhead-limit.js'
export { TextBuilder } from '../writing/text-builder.js'
export {
  callWithRequest,
  NEXT_LIST,
  ROWS_ONLY,
  SCALAR_ONLY,
  TRACK_HEADERS,
  WRAP_IN_CONTAINER,
  writeInSteps,
  writeInTurns,
  writesInSteps,
  type ContainerWriter,
  type HeaderTrackingContext,
  type MultiListWriter,
  type RowsOnlyConverter,
  type ScalarOnlyConverter,
} from '../writing/write-body.js'
