import type { Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import {
  xmlHintsOf,
  XSI_NAMESPACE,
  type SchemaNode,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { BUILT_IN_TYPES } from '../../datatypes/built-ins.js'
import { isOnlyNull } from '../../mapping/names.js'
import { typeAttributeOf } from '../../mapping/type-names.js'
import type { StartTag } from '../../parsing/tags.js'
import type { ReaderBase } from '../generic/reader-base.js'
import { XsdLayout } from './layout.js'

const BOOLEAN = /^[ \t\n\r]*(?:(true|1)|false|0)[ \t\n\r]*$/
const MAX_LISTED_NAMES = 20
const XS = '{http://www.w3.org/2001/XMLSchema}'

const xsdLayoutOf = (variant: Variant) => (variant.kind === 'object' ? XsdLayout.of(variant) : undefined)
const representsNil = (variant: Variant) => isOnlyNull(variant) || xsdLayoutOf(variant)?.xsiNil !== undefined

/** Returns the variant that an element's `xsi:type` and `xsi:nil` select, and whether the element is nil. */
export function chooseVariant(
  reader: ReaderBase,
  tag: StartTag,
  all: readonly Variant[],
): { variant: Variant; isNil: boolean } {
  const variants = variantsForXsiType(reader, tag, all)
  const attribute = tag.attributes.find(({ local, uri }) => local === 'nil' && uri === XSI_NAMESPACE)
  const forNil = attribute && variants.find((variant) => variant.nullable || representsNil(variant))
  if (attribute && !forNil) reader.refuse(tag, 'has xsi:nil, but is not nillable. Remove the attribute')
  const value =
    attribute &&
    (BOOLEAN.exec(attribute.value) ?? reader.refuse(tag, 'has an xsi:nil that is neither true nor false'))
  if (forNil && value?.[1]) return { variant: forNil, isNil: true }
  const variant = variants.find((each) => !representsNil(each)) ?? reader.refuse(tag, 'must be nil')
  return { variant, isNil: false }
}

function variantsForXsiType(reader: ReaderBase, tag: StartTag, all: readonly Variant[]): readonly Variant[] {
  const attribute = typeAttributeOf(tag)
  const xsiType = attribute && reader.qualifiedName(attribute.value.trim(), tag.scope, attribute.start)
  const accepting = all.filter((variant) => isOnlyNull(variant) || acceptsXsiType(variant, xsiType))
  if (accepting.some((variant) => !isOnlyNull(variant))) return accepting
  const names = [...new Set(all.flatMap((variant) => typeNameOf(variant) ?? []))].map((name) => `"${name}"`)
  const remedy =
    names.length > 0 ? `Use ${names.slice(0, MAX_LISTED_NAMES).join(' or ')}` : 'Remove the attribute'
  reader.refuse(
    tag,
    xsiType === undefined
      ? `needs an xsi:type, since its own type is abstract. ${remedy}`
      : `has the xsi:type ${quote(xsiType)}, which is no type that it can have. ${remedy}`,
  )
}

function typeNameOf(variant: Variant): string | undefined {
  const constant = xsdLayoutOf(variant)?.xsiType?.property.shape.keywords.const as string | undefined
  return constant ?? (variant.kind === 'object' ? xmlHintsOf(variant).type : undefined)
}

function acceptsXsiType(variant: Variant, xsiType: string | undefined): boolean {
  const property = xsdLayoutOf(variant)?.xsiType?.property
  if (xsiType === undefined) return !property?.required
  const name = typeNameOf(variant)
  if (name !== undefined) return xsiType === name
  const text = variant.kind === 'object' ? xsdLayoutOf(variant)!.text?.property.shape : variant
  return property !== undefined || (text !== undefined && isAcceptedSimpleType(xsiType, text))
}

/**
 * Some SOAP libraries put an `xsi:type` on every value. The data cannot keep that name, so it is accepted only if it
 * is a built-in type or the value's declared type.
 */
function isAcceptedSimpleType(xsiType: string, { keywords }: Shape): boolean {
  if (xsiType.startsWith(XS)) return BUILT_IN_TYPES.has(xsiType.slice(XS.length))
  return xsiType === (keywords.xml as SchemaNode | undefined)?.['x-type-name']
}
