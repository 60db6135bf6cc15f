// What the other packages of the suite share. They pin this package's exact version, and none of it is public.
export type { FormatName } from './contracts.js'
export { connegError, errorTable, quote, toError, type ConnegError, type ErrorCode } from './errors.js'
export { codeAndParamsOf, validatorFieldErrors, withSourceMessage } from './field-errors.js'
export { ByteCollector } from './reading/byte-collector.js'
export {
  Budget,
  CONTAINER_COST,
  costOfJson,
  costOfMember,
  costOfText,
  INDEX_KEYS_COST,
  overBudgetError,
} from './reading/budget.js'
export {
  canonicalMediaType,
  canReadParts,
  checkSchemaWith,
  ConverterSet,
  fastifyJson,
  isByNameOnly,
  isLoaded,
  isNative,
  markByNameOnly,
  markNative,
  whenLoaded,
  withWarnings,
  type Format,
} from './converters/converter-set.js'
export {
  acceptsDecimal,
  areDecimals,
  DECIMAL_FORMAT,
  isDecimal,
  isDecimalText,
  normalizeDecimal,
  significantDigitCount,
} from './data/decimals.js'
export { heartbeatOf, isEvent, unwrapEvent, withHeartbeat, type Heartbeat } from './converters/events.js'
export { checkIndentation, OverheadLimit } from './writing/overhead-limit.js'
export { formatDecimal, isExactNumberText, NUMBER_TEXT, parseExactNumber } from './data/numbers.js'
export { createOffer, createUncheckedOffer, type Offer } from './converters/offer.js'
export {
  BodyUsage,
  budgetOf,
  readInSteps,
  readStateOf,
  readWith,
  usageOf,
  type ReadState,
} from './reading/read-body.js'
export {
  checkRowSize,
  hasRowReader,
  notAListError,
  readRowsWith,
  withRowReader,
  type RowBatch,
  type RowReader,
} from './reading/read-rows.js'
export { TextBuilder } from './writing/text-builder.js'
export {
  errorWeightOf,
  type BadCell,
  type CellReadError,
  type LocatedCell,
  type RecordViolation,
  type TableSource,
  type TableTrace,
} from './reading/table-trace.js'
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
} from './writing/write-body.js'
export { OutputBuffer } from './writing/generated/output-buffer.js'
export type { Emitter, ItemPieces, MemberPieces, Put } from './writing/generated/emitter.js'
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
} from './writing/generated/context.js'
export { generatedJson, jsonEmitter } from './writing/generated/json.js'
export { FieldMask, type WantedFields } from './writing/generated/field-mask.js'
export { put, scalarPiece, type Piece, type ScalarVariable } from './writing/generated/pieces.js'
export {
  createNumberPut,
  createQuotingPut,
  createTextPut,
  putText,
  type PutScalar,
} from './writing/generated/scalars.js'
export { Shaper } from './writing/generated/shaper.js'
export type { Host } from './host.js'
export { andThen, firstDefined, orElse, toMaybePromise, type MaybePromise } from './maybe-promise.js'
export { hasPreference, isBrowser, parseAccept, rankOffers, splitAccept } from './media/accept.js'
export {
  containsUtf8,
  decodeText,
  detectCharset,
  encodeText,
  escapeForCharset,
  isKnownCharset,
  isUtf8Charset,
  positionOf,
} from './media/charset.js'
export { cacheByHeader } from './media/header-cache.js'
export { isRange, parseMediaType, specificity, typeSpecificity, type MediaType } from './media/media-type.js'
export { decodeStream } from './media/text-stream.js'
export { mergeVary } from './media/vary.js'
export { isIndexKey, mapMembers, ObjectBuilder, setMember, shallowCopy } from './data/objects.js'
export {
  bodyRules,
  booleanRule,
  checkOptions,
  defaultLimits,
  isFunction,
  isName,
  nonEmptyListOf,
  settingRules,
  type BodySettings,
  type OptionRule,
} from './options.js'
export { parsePointer, toPointer, toPointerFragment, valueAt } from './data/pointers.js'
export { problemSchema } from './problem.js'
export { violatedBound } from './schema/bounds.js'
export {
  convertConditionalTexts,
  hasConditionalTexts,
  isConditionalText,
  withoutConditions,
  type ConvertText,
} from './schema/conditions/texts.js'
export { deriveBodySchema, MERGE_PATCH } from './schema/derived/body-schema.js'
export { findHidingKeywords } from './schema/libraries/find-hiding-keywords.js'
export { DATE_OBJECT, isJsonSchema, isPropertyMap } from './schema/libraries/to-json-schema.js'
export { envelopeOf, rowsProperties, rowsProperty, SchemaModel, shapeOfSchema } from './schema/model.js'
export {
  acceptsOnlyStrings,
  allVariants,
  declaredNames,
  fits,
  hidesKey,
  isObject,
  itemShape,
  itemShapes,
  memberShape,
  memberShapes,
  reachableFrom,
  variantsOf,
} from './schema/navigate.js'
export type { AjvExtension, AjvValidate } from './schema/ajv-extension.js'
export { References, subschemasOf, withNonEnumerable, type SchemaNode } from './schema/references.js'
export { mapSubschemas } from './schema/subschemas.js'
export {
  branchByTags,
  isTagHint,
  type TaggedBranch,
  type TagMismatch,
  type UnionTag,
} from './schema/xml/tagged-union.js'
export type {
  XsdFacets,
  XsdGroup,
  XsdNamespaces,
  XsdParticle,
  XsdSimpleType,
} from './schema/xml/xsd-hints.js'
export { anyShape, type Variant } from './schema/shape.js'
export { findIneffectiveTag, usedNodesOf } from './schema/ineffective-tags.js'
export {
  badSchemaError,
  defaultXmlName,
  isXmlName,
  NO_XML_HINTS,
  withoutJaxbDefaults,
  XML_NAME,
  XML_NAMESPACE,
  xmlHintsOf,
  XMLNS_NAMESPACE,
  XSI_NAMESPACE,
  type XmlHints,
  type XmlNodeType,
} from './schema/xml/keyword.js'
export { isZod, zodForMergePatch, zodWithoutHidden } from './schema/derived/zod.js'
export { possibleBranches, recordBranches, xmlDependsOnBranch } from './shaping/branches.js'
export { takesSpecialValueAnywhere } from './shaping/special-values.js'
export { hasDecimals, toExactNumber } from './shaping/exact-numbers.js'
export { containsSpecialValues } from './shaping/find-special-values.js'
export { hasOwnWriterKeywords, needsOwnWriter } from './shaping/own-writer.js'
export { locateWriteError } from './shaping/locate-error.js'
export { FastifyRules } from './shaping/fastify-rules.js'
export {
  parseSelection,
  selectData,
  selectionForRows,
  selectionParameters,
  selectShape,
  type FieldSelection,
} from './shaping/field-selection.js'
export { isPlainData, mayHoldMapOrBigInt, toPlainData } from './data/plain-data.js'
export { parseJson, stringifyJson } from './data/json-text.js'
export type { PropertyOrder } from './shaping/compile-to-plain.js'
export { CodeBuilder, literal } from './code-builder.js'
export {
  expandProjection,
  hiddenPropertiesOf,
  isHidden,
  project,
  projectionNamesIn,
} from './shaping/projection.js'
export { hasSameStructure } from './shaping/same-structure.js'
export { removeHidden } from './shaping/remove-hidden.js'
export { applySerializers, rowShapeOf, withoutNulls, withToJsonApplied } from './shaping/replace-values.js'
export { suggestName, unknownOptionWarnings } from './typos.js'
export { awaitInSteps, isPause, runInTurns, runSync, runThenYield, type Pause, type Steps } from './steps.js'
export { decodeXmlName, encodeXmlName, escapeNameCharacter } from './schema/xml/names.js'
