export type {
  Body,
  Converter,
  EventFields,
  Formats,
  Limits,
  Negotiated,
  ReadContext,
  ReturnedDocument,
  RowWriter,
  Serializer,
  ValueRules,
  WriteContext,
} from './contracts.js'
export { fieldErrors, type FieldError } from './field-errors.js'
export { event, type ServerEvent } from './converters/events.js'
export type { BodyOptions } from './options.js'
export { Problem, type ProblemDetails } from './problem.js'
export type {
  AnyShape,
  ArrayShape,
  ObjectShape,
  Property,
  ScalarShape,
  Shape,
  UnionShape,
} from './schema/shape.js'
