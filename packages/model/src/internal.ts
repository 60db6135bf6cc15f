// What the other packages of the suite share. They pin this package's exact version, and none of it is public.
export type { FormatName } from './contracts.js'
export { connegError, errorTable, quote, toError, type ConnegError, type ErrorCode } from './errors.js'
export { listedErrors, reasonOf, withSourceMessage } from './field-errors.js'
export { Blocks } from './formats/blocks.js'
export {
  Budget,
  CONTAINER_COST,
  costOfJson,
  costOfMember,
  costOfText,
  INDEX_KEYS_COST,
  overBudget,
} from './formats/budget.js'
export {
  advising,
  byNameOnly,
  checkWith,
  ConverterSet,
  fastifyJson,
  isByNameOnly,
  isLoaded,
  isNative,
  native,
  readsParts,
  usualSpelling,
  whenLoaded,
  type Format,
} from './formats/converter-set.js'
export {
  areDecimals,
  DECIMAL_FORMAT,
  isDecimal,
  isDecimalText,
  respellDecimal,
  significantDigitCount,
  takesDecimal,
} from './formats/decimals.js'
export { dataOf, heartbeatOf, isEvent, live, type Heartbeat } from './formats/events.js'
export { checkIndenting, Growth } from './formats/growth.js'
export { DECIMAL, decimalText, exactNumber, isExact } from './formats/numbers.js'
export { createOffer, offerOf, type Offer } from './formats/offer.js'
export {
  budgetOf,
  readingOf,
  readInSteps,
  readWith,
  Tally,
  tallyOf,
  type Reading,
} from './formats/reading.js'
export {
  checkRowSize,
  noList,
  readRowsWith,
  readsRows,
  withRowReader,
  type Batch,
  type RowReader,
} from './formats/row-reading.js'
export { TextBuilder } from './formats/text-builder.js'
export {
  weightOf,
  type BadCell,
  type CellFault,
  type Complaint,
  type LocatedCell,
  type TableSource,
  type TableTrace,
} from './formats/tables.js'
export {
  ASK,
  askOfRequest,
  NEXT_LIST,
  PACK,
  ROWS_ONLY,
  type WritingLists,
  type WritingRows,
  SCALAR,
  writeInSteps,
  writeInTurns,
  writesInSteps,
  type Asking,
  type Packing,
  type WritingScalars,
} from './formats/writing.js'
export { Draft } from './generating/draft.js'
export type { Emitter, Items, Members, Put } from './generating/emitter.js'
export {
  generates,
  generatingOf,
  Job,
  Writers,
  writeWith,
  type Generating,
  type Pen,
  unrolling,
  type RowPutter,
} from './generating/job.js'
export { generatingJson, jsonEmitter } from './generating/json.js'
export { Mask, type Wanted } from './generating/mask.js'
export { put, spelled, type Piece, type Scalar } from './generating/pieces.js'
export { numberPut, putText, quotingPut, textPut, type PutScalar } from './generating/scalars.js'
export { Shaping } from './generating/shaping.js'
export type { Host } from './host.js'
export { andThen, asLater, firstAnswer, orElse, type Later } from './later.js'
export { isBrowser, parseAccept, rank, splitAccept, statesPreference } from './media/accept.js'
export {
  decodeText,
  encodeText,
  escapeForCharset,
  holdsUtf8,
  isKnownCharset,
  isUtf8Charset,
  markedCharset,
  positionOf,
} from './media/charset.js'
export { cacheByHeader } from './media/header-cache.js'
export { closeness, isRange, parseMediaType, specificity, type MediaType } from './media/media-type.js'
export { decodeStream } from './media/text-stream.js'
export { mergeVary } from './media/vary.js'
export { isIndexKey, mapMembers, ObjectBuilder, setMember, shallowCopy } from './objects.js'
export {
  bodyRules,
  checkOptions,
  defaultLimits,
  flag,
  isFunction,
  isName,
  settingRules,
  someOf,
  type BodySettings,
  type Rule,
} from './options.js'
export { fragmentOf, keysIn, pointerOf, valueAt } from './pointers.js'
export { problemSchema } from './problem.js'
export { brokenBound } from './schema/bounds.js'
export {
  awaitsCondition,
  hasConditionalTexts,
  typeByConditions,
  withoutConditions,
  type TypeText,
} from './schema/conditions.js'
export { MERGE_PATCH, deriveSchema } from './schema/derive.js'
export { findTags } from './schema/find-tags.js'
export { DATE_OBJECT, isJsonSchema, isPropertyMap } from './schema/json-schema.js'
export { envelopeOf, rowsProperties, rowsProperty, SchemaModel, shapeOfSchema } from './schema/model.js'
export {
  allVariants,
  declaredNames,
  fits,
  hidesKey,
  isObject,
  isText,
  itemShape,
  itemShapes,
  memberShape,
  memberShapes,
  reachableFrom,
  variantsOf,
} from './schema/navigate.js'
export type { AjvExtension, AjvValidate } from './schema/ajv-extension.js'
export { References, subschemasOf, withUnlisted, type SchemaNode } from './schema/references.js'
export { withSubschemas } from './schema/subschemas.js'
export {
  branchByTags,
  isTagHint,
  type Tag,
  type TaggedBranch,
  type TagMismatch,
} from './schema/tagged-union.js'
export type { XsdFacets, XsdGroup, XsdNamespaces, XsdParticle, XsdSimpleType } from './schema/xsd-hints.js'
export { anyShape, type Variant } from './schema/shape.js'
export { idleTag, reachedNodes } from './schema/tags.js'
export {
  badMapping,
  defaultName,
  hintsOf,
  isXmlName,
  NO_HINTS,
  withoutDefaults,
  XML_NAME,
  XML_NAMESPACE,
  XMLNS_NAMESPACE,
  XSI_NAMESPACE,
  type XmlHints,
  type XmlPlace,
} from './schema/xml-keyword.js'
export { isZod, patchZod, visibleZod } from './schema/zod.js'
export { branchesFor, noteBranches, showsBranches } from './shaping/branches.js'
export { takesBuiltIns } from './shaping/built-ins.js'
export { asExactNumber, hasDecimals } from './shaping/exact-numbers.js'
export { holdsBuiltIns } from './shaping/find-built-ins.js'
export { hasOwnWriterKeywords, needsOwnWriter } from './shaping/own-writer.js'
export { placeMismatch } from './shaping/mismatch.js'
export { FastifyRules } from './shaping/fastify-rules.js'
export {
  aimAtRows,
  parseSelection,
  selectData,
  selectionParameters,
  selectShape,
  type Selection,
} from './shaping/fields.js'
export { exceedsJson, isJsonData, jsonData } from './shaping/json-data.js'
export { parseJson, stringifyJson } from './shaping/json-text.js'
export type { Order } from './shaping/plain.js'
export { literal, Program } from './shaping/program.js'
export { expandProjection, hiddenOf, isHidden, project, tagsIn } from './shaping/projection.js'
export { keepsPlaces } from './shaping/places.js'
export { prune } from './shaping/prune.js'
export { applySerializers, asWritten, rowShapeOf, withoutNulls } from './shaping/rewrite.js'
export { likelyName, unknownMembers } from './spelling.js'
export { isPause, resultOf, runAtOnce, runInTurns, thenPause, type Pause, type Steps } from './steps.js'
export { decodeName, encodeName, escapeCharacter } from './schema/xml-names.js'
