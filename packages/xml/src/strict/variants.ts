import type { Shape } from '@fastify-conneg/model'
import { hintsOf, quote, XSI_NAMESPACE, type SchemaNode, type Variant } from '@fastify-conneg/model/internal'
import { BUILT_INS } from '../datatypes/built-ins.js'
import { isOnlyNull } from '../mapping.js'
import type { StartTag } from '../tag-names.js'
import { typeAttributeOf } from '../type-names.js'
import type { Walk } from '../walk.js'
import { StrictLayout } from './layout.js'

const BOOLEAN = /^[ \t\n\r]*(?:(true|1)|false|0)[ \t\n\r]*$/
const MOST_NAMES = 20
const XS = '{http://www.w3.org/2001/XMLSchema}'

const layoutOf = (variant: Variant) => (variant.kind === 'object' ? StrictLayout.of(variant) : undefined)
const standsForNil = (variant: Variant) => isOnlyNull(variant) || layoutOf(variant)?.nil !== undefined

/** Returns the variant that an element's `xsi:type` and `xsi:nil` select, and whether the element is nil. */
export function chooseVariant(
  walk: Walk,
  tag: StartTag,
  all: readonly Variant[],
): { variant: Variant; isNil: boolean } {
  const variants = ofType(walk, tag, all)
  const attribute = tag.attributes.find(({ local, uri }) => local === 'nil' && uri === XSI_NAMESPACE)
  const forNil = attribute && variants.find((variant) => variant.nullable || standsForNil(variant))
  if (attribute && !forNil) walk.refuse(tag, 'has xsi:nil, but is not nillable. Remove the attribute')
  const value =
    attribute &&
    (BOOLEAN.exec(attribute.value) ?? walk.refuse(tag, 'has an xsi:nil that is neither true nor false'))
  if (forNil && value?.[1]) return { variant: forNil, isNil: true }
  const variant = variants.find((each) => !standsForNil(each)) ?? walk.refuse(tag, 'must be nil')
  return { variant, isNil: false }
}

function ofType(walk: Walk, tag: StartTag, all: readonly Variant[]): readonly Variant[] {
  const attribute = typeAttributeOf(tag)
  const sent = attribute && walk.qualifiedName(attribute.value.trim(), tag.scope, attribute.start)
  const taking = all.filter((variant) => isOnlyNull(variant) || takes(variant, sent))
  if (taking.some((variant) => !isOnlyNull(variant))) return taking
  const names = [...new Set(all.flatMap((variant) => nameOf(variant) ?? []))].map((name) => `"${name}"`)
  const remedy = names.length > 0 ? `Use ${names.slice(0, MOST_NAMES).join(' or ')}` : 'Remove the attribute'
  walk.refuse(
    tag,
    sent === undefined
      ? `needs an xsi:type, since its own type is abstract. ${remedy}`
      : `has the xsi:type ${quote(sent)}, which is no type that it can have. ${remedy}`,
  )
}

function nameOf(variant: Variant): string | undefined {
  const constant = layoutOf(variant)?.type?.property.shape.keywords.const as string | undefined
  return constant ?? (variant.kind === 'object' ? hintsOf(variant).type : undefined)
}

function takes(variant: Variant, sent: string | undefined): boolean {
  const property = layoutOf(variant)?.type?.property
  if (sent === undefined) return !property?.required
  const name = nameOf(variant)
  if (name !== undefined) return sent === name
  const text = variant.kind === 'object' ? layoutOf(variant)!.text?.property.shape : variant
  return property !== undefined || (text !== undefined && namesSimpleType(sent, text))
}

/**
 * Some SOAP libraries put an `xsi:type` on every value. The data cannot keep that name, so it is accepted only if it
 * is a built-in type or the value's declared type.
 */
function namesSimpleType(sent: string, { keywords }: Shape): boolean {
  if (sent.startsWith(XS)) return BUILT_INS.has(sent.slice(XS.length))
  return sent === (keywords.xml as SchemaNode | undefined)?.['x-type-name']
}
