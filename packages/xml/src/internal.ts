// Exports for the suite's other packages, which pin this package's exact version. None of them is public.
export { encodeXmlName } from '@fastify-conneg/model/internal/schema'
export {
  BUILT_IN_TYPES,
  NAME_REST,
  NAME_START,
  normalizeSpace,
  type BuiltInType,
} from './datatypes/built-ins.js'
export { violationOf, type PatternFacets } from './datatypes/facets.js'
export { matchesQuickly } from './datatypes/pattern-matcher.js'
export { hasLimitedBacktracking, parsePattern } from './datatypes/pattern-syntax.js'
export { escapeAttribute } from './writing/escape.js'
export { layoutOf } from './mapping/layout.js'
export { elementFormsOf } from './mapping/names.js'
export { expandedName, resolveName, splitName } from './mapping/qualified-names.js'
export { Scanner } from './parsing/scanner.js'
export { xmlRows } from './reading/streaming/rows.js'
export { type NamespaceScope, type StartTag } from './parsing/tags.js'
export { xmlValidation } from './validation/ajv-extension.js'
export { toNodeText } from './mapping/values.js'
export { keyName, variantFor, XmlWriter, type OutputPosition } from './writing/generic-writer.js'
