// Reading a body: its limits, its rows, and the typing of its texts. Not public.
export {
  Budget,
  CONTAINER_COST,
  costOfJson,
  costOfMember,
  costOfText,
  INDEX_KEYS_COST,
  overBudgetError,
} from '../reading/budget.js'
export { ByteCollector } from '../reading/byte-collector.js'
export { dateOrderOf, normalizeDate, type DateFormat, type DateOptions } from '../reading/date-text.js'
export { dateKindOf, readDate, type DateKind, type TextSource } from '../reading/date-values.js'
export { forbiddenKeyError, isForbiddenKey, tooDeepError } from '../reading/guards.js'
export { readEmbeddedJson } from '../reading/json/embedded.js'
export { readJson } from '../reading/json/parse.js'
export {
  BodyUsage,
  budgetOf,
  readInSteps,
  readStateOf,
  readWith,
  usageOf,
  type ReadState,
} from '../reading/read-body.js'
export {
  checkRowSize,
  hasRowReader,
  notAListError,
  readRowsWith,
  withRowReader,
  type RowBatch,
  type RowReader,
} from '../reading/read-rows.js'
export { fromText, normalizeString, textSourceAt } from '../reading/scalars.js'
export {
  decodeJsonStream,
  fallbackCharsetFor,
  readAsBatch,
  splitRows,
  TextPosition,
  type RowSplitter,
} from '../reading/split-rows.js'
export {
  errorWeightOf,
  type BadCell,
  type CellReadError,
  type LocatedCell,
  type RecordViolation,
  type TableSource,
  type TableTrace,
} from '../reading/table-trace.js'
