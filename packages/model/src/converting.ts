// What the packages of formats share. They pin this package's exact version, and none of it is public.
export { lazyModule } from './converters/lazy-module.js'
export { rowMappingOf } from './converters/row-mapping.js'
export { isUniformRowList, rowsEmitter, wantedRowFields } from './writing/generated/rows-emitter.js'
export { readEmbeddedJson } from './reading/json/embedded.js'
export { readJson } from './reading/json/parse.js'
export { writeJson } from './writing/json.js'
export { dateKindOf, readDate, type DateKind, type TextSource } from './reading/date-values.js'
export { dateOrderOf, normalizeDate, type DateFormat, type DateOptions } from './reading/date-text.js'
export { forbiddenKeyError, isForbiddenKey, tooDeepError } from './reading/guards.js'
export {
  decodeJsonStream,
  fallbackCharsetFor,
  readAsBatch,
  splitRows,
  TextPosition,
  type RowSplitter,
} from './reading/split-rows.js'
export { fromText, normalizeString, textSourceAt } from './reading/scalars.js'
