import type { XsdSimpleType } from '@fastify-conneg/model/internal/schema'
import {
  BUILT_IN_TYPES,
  normalizeSpace,
  resolveName,
  violationOf,
  type BuiltInType,
} from '@fastify-conneg/xml/internal'
import { XsdError } from '../errors.js'
import { FACETS } from '../load/grammar.js'
import type { XsdNode } from '../load/parse.js'
import type { Facets, SimpleType } from './components.js'
import { translatePattern } from './patterns.js'

const BUILT_IN_LISTS = new Map([
  ['NMTOKENS', 'NMTOKEN'],
  ['IDREFS', 'IDREF'],
  ['ENTITIES', 'ENTITY'],
])
const ORDERED_FAMILIES = ['decimal', 'float', 'moment', 'duration']

const atomic = (builtIn: string): SimpleType => ({ kind: 'simple', builtIn, facets: {} })
const builtIns = new Map<string, SimpleType>([
  ...[...BUILT_IN_TYPES.keys()].map((name) => [name, atomic(name)] as const),
  ...[...BUILT_IN_LISTS].map(
    ([name, item]) => [name, { ...listOf(atomic(item)), facets: { minLength: 1 } }] as const,
  ),
  ['anySimpleType', atomic('string')],
])

export const familyOf = ({ builtIn }: SimpleType): BuiltInType['family'] =>
  BUILT_IN_TYPES.get(builtIn)!.family

export function builtInType(name: string): SimpleType | undefined {
  return builtIns.get(name)
}

export function listOf(item: SimpleType): SimpleType {
  return { ...atomic('token'), item }
}

export function unionOf(members: readonly SimpleType[], node: XsdNode): SimpleType {
  const names = members.filter((member) => familyOf(member.item ?? member) === 'QName')
  if (names.length === 0) {
    const collapses = members.every(({ builtIn }) => builtIn !== 'string' && builtIn !== 'normalizedString')
    return { ...atomic(collapses ? 'token' : 'string'), members }
  }
  if (names.length < members.length || names.some(({ item }) => item))
    throw new XsdError(
      node,
      `<${node.tag.name}> mixes xs:QName with other types, so a prefix in a value could lose its namespace. Give it one kind of member.`,
    )
  const lists = names.map(({ facets }) => facets.enumeration)
  return {
    ...atomic('QName'),
    facets: lists.every((list) => list !== undefined) ? { enumeration: lists.flat() } : {},
  }
}

/** Normalizes and checks a value from the schema's `node`, in the same way as a value from a body. */
export function checkedValue(node: XsdNode, given: string, type: SimpleType): string {
  const text = normalizeSpace(given, BUILT_IN_TYPES.get(type.builtIn)!.space)
  const { item } = type
  if (item && text !== '' && familyOf(item) === 'QName')
    return text
      .split(' ')
      .map((word) => checkedValue(node, word, item))
      .join(' ')
  const value = familyOf(type) === 'QName' ? resolveName(text, node.tag.scope) : text
  if (value !== undefined && !violationOf({ type: type.builtIn }, value)) return value
  throw new XsdError(node, `The value "${given}" of <${node.tag.name}> is no valid xs:${type.builtIn}.`)
}

/** Converts a simple type to the form that `violationOf` and `x-facets` use. */
export function toXsdSimpleType({ builtIn, facets, item, members }: SimpleType): XsdSimpleType {
  return {
    type: builtIn,
    ...facets,
    ...(item && { itemType: toXsdSimpleType(item) }),
    ...(members && { memberTypes: members.map(toXsdSimpleType) }),
  }
}

/** Throws if the `default` or `fixed` value of an element or attribute is not valid for its type. */
export function checkDefault(node: XsdNode, type: SimpleType): void {
  const given = node.attributes.fixed ?? node.attributes.default
  const violation = given !== undefined && violationOf(toXsdSimpleType(type), checkedValue(node, given, type))
  if (violation) throw new XsdError(node, `The value "${given}" of <${node.tag.name}> ${violation.message}.`)
}

export function withFixedValue(type: SimpleType, node: XsdNode, value: string): SimpleType {
  return {
    ...type,
    name: undefined,
    facets: { ...type.facets, enumeration: [checkedValue(node, value, type)] },
  }
}

/** Applies the facets of an `xs:restriction` to its base type. */
export function restrict(base: SimpleType, restriction: XsdNode): SimpleType {
  const nodes = restriction.children.filter(({ kind }) => FACETS.includes(kind))
  if (nodes.length === 0) return base
  const all = (facet: string) => nodes.filter(({ kind }) => kind === facet)
  const space = all('whiteSpace')[0]?.attributes.value?.trim()
  const keepsSpace = !base.members && (base.builtIn === 'string' || base.builtIn === 'normalizedString')
  const builtIn =
    keepsSpace && space === 'collapse'
      ? 'token'
      : keepsSpace && space === 'replace'
        ? 'normalizedString'
        : base.builtIn
  const type = { ...base, name: undefined, documentation: undefined, builtIn, facets: { ...base.facets } }
  for (const node of nodes) Object.assign(type.facets, limitFacetOf(node, type))
  if (all('enumeration').length > 0)
    type.facets.enumeration = [
      ...new Set(all('enumeration').map((node) => checkedValue(node, node.attributes.value!, type))),
    ]
  if (all('pattern').length > 0) {
    // A value must match one pattern of each step of restriction.
    const xsd = all('pattern')
      .map(({ attributes }) => attributes.value)
      .join('|')
    const source = all('pattern').map(patternIn).join('|')
    type.facets.patterns = [...(base.facets.patterns ?? []), { xsd, source }]
  }
  return type
}

function patternIn(node: XsdNode): string {
  try {
    return translatePattern(node.attributes.value!)
  } catch (error) {
    throw new XsdError(
      node,
      `The pattern "${node.attributes.value}" is malformed: ${(error as Error).message}.`,
    )
  }
}

function limitFacetOf(node: XsdNode, type: SimpleType): Facets {
  const [facet, value] = [node.kind, node.attributes.value!]
  if (facet === 'pattern' || facet === 'enumeration' || facet === 'whiteSpace') return {}
  const [family, isBound] = [familyOf(type), facet.endsWith('clusive')]
  const applies = facet.endsWith('Digits')
    ? family === 'decimal'
    : isBound === ORDERED_FAMILIES.includes(family)
  if (!applies) throw new XsdError(node, `<${node.tag.name}> does not apply to xs:${type.builtIn}.`)
  if (isBound) return { [facet]: checkedValue(node, value, type) }
  const count = Number(checkedValue(node, value, atomic('nonNegativeInteger')))
  return facet === 'length' ? { minLength: count, maxLength: count } : { [facet]: count }
}
