import type { SchemaNode } from '@fastify-conneg/model/internal/schema'
import { BUILT_IN_TYPES, hasLimitedBacktracking, parsePattern } from '@fastify-conneg/xml/internal'
import type { Facets, SimpleType } from '../resolve/components.js'
import { familyOf, toXsdSimpleType } from '../resolve/simple-types.js'

// Maps a simple type to JSON Schema. It uses JSON Schema's own keywords where they mean the same, and `x-facets`
// otherwise.

const MAX_SAFE_BIGINT = BigInt(Number.MAX_SAFE_INTEGER)

/** Removes the members that are `undefined`. Returns `undefined` if none is left. */
export function omitUndefined<Members extends object>(members: Members): Members | undefined {
  const entries = Object.entries(members).filter(([, value]) => value !== undefined)
  return entries.length > 0 ? (Object.fromEntries(entries) as Members) : undefined
}

function schemaOf(type: string, keywords: SchemaNode, xml: SchemaNode): SchemaNode {
  return omitUndefined({ type, ...keywords, xml: omitUndefined(xml) })!
}

/** `itemSchema` returns the schema of a list's items, which may be a reference. */
export function scalarSchema(type: SimpleType, itemSchema: (item: SimpleType) => SchemaNode): SchemaNode {
  const { builtIn, facets, item, members } = type
  const { minLength, maxLength, patterns, enumeration } = facets
  const pattern = patternKeyword(facets)
  const xml = { 'x-type': builtIn === 'string' ? undefined : builtIn }
  if (item) {
    // An enumeration compares the values of the items, and so needs their type.
    const rules = omitUndefined({ patterns, enumeration, itemType: enumeration && toXsdSimpleType(item) })
    const hints = { 'x-list': true, ...xml, 'x-facets': rules }
    // A list's pattern applies to the original text of its items, which only strings preserve.
    const items =
      patterns && ['boolean', 'decimal', 'float'].includes(familyOf(item))
        ? schemaOf('string', {}, { 'x-type': item.builtIn, 'x-facets': omitUndefined(item.facets) })
        : itemSchema(item)
    return schemaOf('array', { items, minItems: minLength, maxItems: maxLength }, hints)
  }
  if (members) {
    // `enum` compares text, but the same number or date can be written in several ways.
    const isText = holdsOnlyText(type)
    const listed = isText ? listedValues(type) : undefined
    const rules = omitUndefined({
      patterns,
      enumeration: isText ? undefined : enumeration,
      memberTypes: listed ? undefined : members.map(toXsdSimpleType),
    })
    const values = isText ? (enumeration ?? listed) : undefined
    return schemaOf('string', { pattern, enum: values }, { ...xml, 'x-facets': rules })
  }
  const family = familyOf(type)
  if (family === 'text')
    return schemaOf(
      'string',
      { minLength, maxLength, pattern, enum: enumeration },
      { ...xml, 'x-facets': omitUndefined({ patterns }) },
    )
  if (family === 'QName') return schemaOf('string', { enum: enumeration }, xml)
  // A pattern is about the spelling, which only a string keeps.
  const native = patterns ? undefined : numberOrBooleanSchema(type)
  // The bounds of an xs:float apply after the value is rounded to 32 bits. `maximum` cannot express that.
  if (native && builtIn === 'float' && omitUndefined(facets))
    return schemaOf('number', {}, { ...xml, 'x-facets': facets })
  if (native) return { ...native, xml }
  // The format has no plus sign, which such a pattern may demand.
  const mayNeedPlus = patterns?.some(({ source }) => source.includes('\\+'))
  const format = family === 'decimal' && !mayNeedPlus ? 'decimal' : undefined
  return schemaOf('string', { format }, { ...xml, 'x-facets': omitUndefined(facets) })
}

const holdsOnlyText = (type: SimpleType): boolean =>
  type.members?.every(holdsOnlyText) ?? familyOf(type.item ?? type) === 'text'

/** Returns JSON Schema's `pattern` for other tools, or `undefined` if a backtracking engine could take too long. */
function patternKeyword({ patterns }: Facets): string | undefined {
  if (!patterns?.every(({ source }) => hasLimitedBacktracking(parsePattern(source)))) return undefined
  const wholes = patterns.map(({ source }) => `(?:${source})$`)
  const pattern = `^${wholes.map((whole, index) => (index < wholes.length - 1 ? `(?=${whole})` : whole)).join('')}`
  return needsUnicodeFlag(pattern) ? undefined : pattern
}

/** Fastify's serializer refuses a schema whose `pattern` is malformed without the `u` flag. */
function needsUnicodeFlag(pattern: string): boolean {
  try {
    return (new RegExp(pattern), false)
  } catch {
    return true
  }
}

/** The values of a union whose members all list theirs, and treat space alike. */
function listedValues({ builtIn, members }: SimpleType): string[] | undefined {
  const spaceOf = (name: string) => BUILT_IN_TYPES.get(name)!.space
  const lists = members!.map((member) => {
    if (spaceOf(member.builtIn) !== spaceOf(builtIn) || member.item) return undefined
    return member.facets.enumeration ?? (member.members && listedValues(member))
  })
  return lists.every((list) => list !== undefined) ? [...new Set(lists.flat())] : undefined
}

/** Returns the schema for a type whose values fit in a JSON boolean or number. */
function numberOrBooleanSchema(type: SimpleType): SchemaNode | undefined {
  const { facets } = type
  const listed = <Value>(valueOf: (text: string) => Value | []) =>
    facets.enumeration && [...new Set(facets.enumeration.flatMap(valueOf))]
  const finite = (text: string | undefined) => (Number.isFinite(Number(text)) ? Number(text) : undefined)
  if (familyOf(type) === 'boolean')
    return omitUndefined({ type: 'boolean', enum: listed((text) => text === 'true' || text === '1') })
  if (familyOf(type) === 'float')
    return omitUndefined({
      type: 'number',
      minimum: finite(facets.minInclusive),
      maximum: finite(facets.maxInclusive),
      exclusiveMinimum: finite(facets.minExclusive),
      exclusiveMaximum: finite(facets.maxExclusive),
      enum: listed((text) => finite(text) ?? []),
    })
  const { range } = BUILT_IN_TYPES.get(type.builtIn)!
  const [min, max] = range ? boundsOf(facets, range) : []
  if (min === undefined || max === undefined || min < -MAX_SAFE_BIGINT || max > MAX_SAFE_BIGINT)
    return undefined
  return omitUndefined({ type: 'integer', minimum: Number(min), maximum: Number(max), enum: listed(Number) })
}

function boundsOf(facets: Facets, range: { min?: bigint; max?: bigint }): (bigint | undefined)[] {
  const shifted = (text: string | undefined, by = 0n) => (text === undefined ? undefined : BigInt(text) + by)
  const ascending = (values: (bigint | undefined)[]) =>
    values.filter((value) => value !== undefined).sort((a, b) => Number(a - b))
  const listed = ascending(facets.enumeration?.map((text) => BigInt(text)) ?? [])
  const maxByDigits =
    facets.totalDigits === undefined ? undefined : 10n ** BigInt(Math.min(facets.totalDigits, 20)) - 1n
  return [
    ascending([
      range.min,
      shifted(facets.minInclusive),
      shifted(facets.minExclusive, 1n),
      maxByDigits && -maxByDigits,
      listed[0],
    ]).at(-1),
    ascending([
      range.max,
      shifted(facets.maxInclusive),
      shifted(facets.maxExclusive, -1n),
      maxByDigits,
      listed.at(-1),
    ])[0],
  ]
}
