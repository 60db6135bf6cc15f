import type { ScalarShape, Shape } from '@fastify-conneg/model'
import {
  badMapping,
  hintsOf,
  likelyName,
  variantsOf,
  type XmlHints,
  type XsdSimpleType,
} from '@fastify-conneg/model/internal'
import { isOnlyNull } from '../mapping.js'
import { BUILT_INS, type BuiltIn } from './built-ins.js'

/** The XML Schema type that `x-type` and `x-facets` declare for a value. */
export interface SimpleType {
  builtIn: BuiltIn
  rules: XsdSimpleType
}

const known = new WeakMap<XmlHints, SimpleType>()

/** Returns the type of a scalar or of a space-separated list. Throws for a type that XML Schema does not have. */
export function simpleTypeIn(hints: XmlHints): SimpleType | undefined {
  if (hints.type === undefined && hints.facets === undefined) return undefined
  if (known.has(hints)) return known.get(hints)
  const { type = 'string', facets } = hints
  const builtIn = BUILT_INS.get(type)
  if (!builtIn) {
    const likely = likelyName(type, [...BUILT_INS.keys()])
    throw badMapping(
      `xml["x-type"] is ${JSON.stringify(type)}, which is no simple type of XML Schema. ${likely ? `Did you mean "${likely}"?` : 'Use a name such as "dateTime".'}`,
    )
  }
  const simpleType = { builtIn, rules: { ...facets, type } }
  known.set(hints, simpleType)
  return simpleType
}

/** Returns the only non-null branch of a shape, if it is a scalar with an `x-type`. */
export function typedScalarOf(shape: Shape): ScalarShape | undefined {
  if (shape.kind !== 'union') return shape.kind === 'scalar' && hintsOf(shape).type ? shape : undefined
  const [sole, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return sole && others.length === 0 ? typedScalarOf(sole) : undefined
}

export function simpleTypeOf(shape: Shape): SimpleType | undefined {
  const scalar = typedScalarOf(shape)
  return scalar && simpleTypeIn(hintsOf(scalar))
}

/** Whether a value, or each item of a space-separated list, is a qualified name such as `xs:int`. */
export function holdsQNames(shape: Shape): boolean {
  if (shape.kind === 'array') return hintsOf(shape).spaced && !!shape.items && holdsQNames(shape.items)
  return simpleTypeOf(shape)?.builtIn.family === 'QName'
}
