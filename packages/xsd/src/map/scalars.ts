import type { SchemaNode, XsdSimpleType } from '@fastify-conneg/model/internal'
import { BUILT_INS } from '@fastify-conneg/xml/internal'
import type { Facets, SimpleType } from '../resolve/components.js'
import { familyOf } from '../resolve/simple-types.js'

// The JSON Schema of a simple type. It has JSON Schema's own keywords where those mean the same, and `x-facets` for the rest.

const SAFE = BigInt(Number.MAX_SAFE_INTEGER)

/** Leaves out the members that are `undefined`, and gives `undefined` if none is left. */
export function defined<Members extends object>(members: Members): Members | undefined {
  const entries = Object.entries(members).filter(([, value]) => value !== undefined)
  return entries.length > 0 ? (Object.fromEntries(entries) as Members) : undefined
}

function schemaOf(type: string, keywords: SchemaNode, xml: SchemaNode): SchemaNode {
  return defined({ type, ...keywords, xml: defined(xml) })!
}

/** `itemSchema` gives the schema of a list's items, which may be a reference. */
export function scalarSchema(type: SimpleType, itemSchema: (item: SimpleType) => SchemaNode): SchemaNode {
  const { builtIn, facets, item, members } = type
  const { minLength, maxLength, pattern, enumeration } = facets
  const [ownPattern, facetPattern] = needsUnicodeFlag(pattern) ? [undefined, pattern] : [pattern, undefined]
  const xml = { 'x-type': builtIn === 'string' ? undefined : builtIn }
  if (item) {
    const hints = { 'x-list': true, ...xml, 'x-facets': defined({ pattern, enumeration }) }
    return schemaOf('array', { items: itemSchema(item), minItems: minLength, maxItems: maxLength }, hints)
  }
  if (members) {
    const listed = listedValues(type)
    const rules = defined({ pattern: facetPattern, memberTypes: listed ? undefined : members.map(rulesOf) })
    return schemaOf(
      'string',
      { pattern: ownPattern, enum: enumeration ?? listed },
      { ...xml, 'x-facets': rules },
    )
  }
  const family = familyOf(type)
  if (family === 'text')
    return schemaOf(
      'string',
      { minLength, maxLength, pattern: ownPattern, enum: enumeration },
      { ...xml, 'x-facets': defined({ pattern: facetPattern }) },
    )
  if (family === 'QName') return schemaOf('string', { enum: enumeration }, xml)
  // A pattern is about the spelling, which only a string keeps.
  const native = pattern === undefined ? nativeSchema(type) : undefined
  if (native) return { ...native, xml }
  // The format has no plus sign, which such a pattern may demand.
  const format = family === 'decimal' && !pattern?.includes('\\+') ? 'decimal' : undefined
  return schemaOf('string', { format }, { ...xml, 'x-facets': defined(facets) })
}

/** Fastify's serializer refuses a schema whose `pattern` is malformed without the `u` flag. */
function needsUnicodeFlag(pattern: string | undefined): boolean {
  try {
    return (new RegExp(pattern ?? ''), false)
  } catch {
    return true
  }
}

function rulesOf({ builtIn, facets, item, members }: SimpleType): XsdSimpleType {
  return defined({
    type: builtIn,
    ...facets,
    itemType: item && rulesOf(item),
    memberTypes: members?.map(rulesOf),
  })!
}

/** The values of a union whose members all list theirs, and treat space alike. */
function listedValues({ builtIn, members }: SimpleType): string[] | undefined {
  const spaceOf = (name: string) => BUILT_INS.get(name)!.space
  const lists = members!.map((member) => {
    if (spaceOf(member.builtIn) !== spaceOf(builtIn) || member.item) return undefined
    return member.facets.enumeration ?? (member.members && listedValues(member))
  })
  return lists.every((list) => list !== undefined) ? [...new Set(lists.flat())] : undefined
}

/** The schema of a type whose values JSON's own booleans or numbers can hold. */
function nativeSchema(type: SimpleType): SchemaNode | undefined {
  const { facets } = type
  const listed = <Value>(valueOf: (text: string) => Value | []) =>
    facets.enumeration && [...new Set(facets.enumeration.flatMap(valueOf))]
  const finite = (text: string | undefined) => (Number.isFinite(Number(text)) ? Number(text) : undefined)
  if (familyOf(type) === 'boolean')
    return defined({ type: 'boolean', enum: listed((text) => text === 'true' || text === '1') })
  if (familyOf(type) === 'float')
    return defined({
      type: 'number',
      minimum: finite(facets.minInclusive),
      maximum: finite(facets.maxInclusive),
      exclusiveMinimum: finite(facets.minExclusive),
      exclusiveMaximum: finite(facets.maxExclusive),
      enum: listed((text) => finite(text) ?? []),
    })
  const { range } = BUILT_INS.get(type.builtIn)!
  const [min, max] = range ? boundsOf(facets, range) : []
  if (min === undefined || max === undefined || min < -SAFE || max > SAFE) return undefined
  return defined({ type: 'integer', minimum: Number(min), maximum: Number(max), enum: listed(Number) })
}

function boundsOf(facets: Facets, range: { min?: bigint; max?: bigint }): (bigint | undefined)[] {
  const moved = (text: string | undefined, by = 0n) => (text === undefined ? undefined : BigInt(text) + by)
  const ascending = (values: (bigint | undefined)[]) =>
    values.filter((value) => value !== undefined).sort((a, b) => Number(a - b))
  const listed = ascending(facets.enumeration?.map((text) => BigInt(text)) ?? [])
  const nines =
    facets.totalDigits === undefined ? undefined : 10n ** BigInt(Math.min(facets.totalDigits, 20)) - 1n
  return [
    ascending([
      range.min,
      moved(facets.minInclusive),
      moved(facets.minExclusive, 1n),
      nines && -nines,
      listed[0],
    ]).at(-1),
    ascending([
      range.max,
      moved(facets.maxInclusive),
      moved(facets.maxExclusive, -1n),
      nines,
      listed.at(-1),
    ])[0],
  ]
}
