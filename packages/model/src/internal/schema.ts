// The schema model, and the schema keywords for XML. Not public.
export type { AjvExtension, AjvValidate } from '../schema/ajv-extension.js'
export { violatedBound } from '../schema/bounds.js'
export {
  convertConditionalTexts,
  hasConditionalTexts,
  isConditionalText,
  withoutConditions,
  type ConvertText,
} from '../schema/conditions/texts.js'
export { deriveBodySchema, MERGE_PATCH } from '../schema/derived/body-schema.js'
export { isZod, zodForMergePatch, zodWithoutHidden } from '../schema/derived/zod.js'
export { findIneffectiveTag, usedNodesOf } from '../schema/ineffective-tags.js'
export { findHidingKeywords } from '../schema/libraries/find-hiding-keywords.js'
export { DATE_OBJECT, isJsonSchema, isPropertyMap } from '../schema/libraries/to-json-schema.js'
export { envelopeOf, rowsProperties, rowsProperty, SchemaModel, shapeOfSchema } from '../schema/model.js'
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
} from '../schema/navigate.js'
export { References, subschemasOf, withNonEnumerable, type SchemaNode } from '../schema/references.js'
export { anyShape, type Variant } from '../schema/shape.js'
export { mapSubschemas } from '../schema/subschemas.js'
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
} from '../schema/xml/keyword.js'
export { decodeXmlName, encodeXmlName, escapeNameCharacter } from '../schema/xml/names.js'
export {
  branchByTags,
  isTagHint,
  type TaggedBranch,
  type TagMismatch,
  type UnionTag,
} from '../schema/xml/tagged-union.js'
export type {
  XsdFacets,
  XsdGroup,
  XsdNamespaces,
  XsdParticle,
  XsdSimpleType,
} from '../schema/xml/xsd-hints.js'
