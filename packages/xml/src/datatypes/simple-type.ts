import type { ScalarShape, Shape } from '@fastify-conneg/model'
import { suggestName } from '@fastify-conneg/model/internal/basics'
import {
  badSchemaError,
  variantsOf,
  xmlHintsOf,
  type XmlHints,
  type XsdSimpleType,
} from '@fastify-conneg/model/internal/schema'
import { isOnlyNull } from '../mapping/names.js'
import { BUILT_IN_TYPES, type BuiltInType } from './built-ins.js'

/** The XML Schema type that `x-type` and `x-facets` declare for a value. */
export interface SimpleType {
  builtIn: BuiltInType
  rules: XsdSimpleType
}

const simpleTypeCache = new WeakMap<XmlHints, SimpleType>()

/** Returns the type of a scalar or of a space-separated list. Throws for a type that XML Schema does not have. */
export function simpleTypeFromHints(hints: XmlHints): SimpleType | undefined {
  if (hints.type === undefined && hints.facets === undefined) return undefined
  if (simpleTypeCache.has(hints)) return simpleTypeCache.get(hints)
  const { type = 'string', facets } = hints
  const builtIn = BUILT_IN_TYPES.get(type)
  if (!builtIn) {
    const suggestion = suggestName(type, [...BUILT_IN_TYPES.keys()])
    throw badSchemaError(
      `xml["x-type"] is ${JSON.stringify(type)}, which is no simple type of XML Schema. ${suggestion ? `Did you mean "${suggestion}"?` : 'Use a name such as "dateTime".'}`,
    )
  }
  const simpleType = { builtIn, rules: { ...facets, type } }
  simpleTypeCache.set(hints, simpleType)
  return simpleType
}

/** Returns the only non-null branch of a shape, if it is a scalar with an `x-type`. */
export function typedScalarOf(shape: Shape): ScalarShape | undefined {
  if (shape.kind !== 'union') return shape.kind === 'scalar' && xmlHintsOf(shape).type ? shape : undefined
  const [sole, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return sole && others.length === 0 ? typedScalarOf(sole) : undefined
}

export function simpleTypeOf(shape: Shape): SimpleType | undefined {
  const scalar = typedScalarOf(shape)
  return scalar && simpleTypeFromHints(xmlHintsOf(scalar))
}

/** Whether a value, or each item of a space-separated list, is a qualified name such as `xs:int`. */
export function holdsQNames(shape: Shape): boolean {
  if (shape.kind === 'array')
    return xmlHintsOf(shape).isSpaceSeparated && !!shape.items && holdsQNames(shape.items)
  return simpleTypeOf(shape)?.builtIn.family === 'QName'
}
