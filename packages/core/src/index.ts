import './augment.js'

export { core, core as default } from './plugin.js'
export { Problem, type ProblemDetails } from './problem.js'
export type {
  Body,
  Converter,
  Formats,
  Limits,
  Negotiated,
  Projection,
  ReadContext,
  ReturnedDocument,
  RowWriter,
  Serializer,
  Strategy,
  ValueRules,
  WriteContext,
} from './contracts.js'
export type { BodyOptions, CoreOptions, Negotiation } from './options.js'
export type {
  AnyShape,
  ArrayShape,
  ObjectShape,
  Property,
  ScalarShape,
  Shape,
  UnionShape,
} from './schema/shape.js'
