// Turning a handler's value into the data that a client may see. Not public.
export { possibleBranches, recordBranches, xmlDependsOnBranch } from '../shaping/branches.js'
export type { PropertyOrder } from '../shaping/compile-to-plain.js'
export { hasDecimals, toExactNumber } from '../shaping/exact-numbers.js'
export { FastifyRules } from '../shaping/fastify-rules.js'
export {
  parseSelection,
  selectData,
  selectionForRows,
  selectionParameters,
  selectShape,
  type FieldSelection,
} from '../shaping/field-selection.js'
export { containsSpecialValues } from '../shaping/find-special-values.js'
export { locateWriteError } from '../shaping/locate-error.js'
export { hasOwnWriterKeywords, needsOwnWriter } from '../shaping/own-writer.js'
export {
  expandProjection,
  hiddenPropertiesOf,
  isHidden,
  project,
  projectionNamesIn,
} from '../shaping/projection.js'
export { removeHidden } from '../shaping/remove-hidden.js'
export { applySerializers, rowShapeOf, withoutNulls, withToJsonApplied } from '../shaping/replace-values.js'
export { hasSameStructure } from '../shaping/same-structure.js'
export { takesSpecialValueAnywhere } from '../shaping/special-values.js'
