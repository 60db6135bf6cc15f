import './augment.js'

export {
  event,
  fieldErrors,
  Problem,
  type AnyShape,
  type ArrayShape,
  type Body,
  type BodyOptions,
  type Converter,
  type EventFields,
  type FieldError,
  type Formats,
  type Limits,
  type Negotiated,
  type ObjectShape,
  type ProblemDetails,
  type Property,
  type ReadContext,
  type ReturnedDocument,
  type RowWriter,
  type ScalarShape,
  type Serializer,
  type ServerEvent,
  type Shape,
  type UnionShape,
  type ValueRules,
  type WriteContext,
} from '@fastify-conneg/model'
export type { Projection, Revision, Strategy } from './plan/option-types.js'
export type { CoreOptions, Negotiation } from './plan/options.js'
export { core, core as default } from './plugin.js'
export { setRevision } from './set-revision.js'
export { importReport, type ImportReport, type SkippedRow } from './request/tables/import-report.js'
export type { DirectiveOf } from './typing/directives.js'
export type { XmlKeyword } from './typing/schema-libraries.js'
