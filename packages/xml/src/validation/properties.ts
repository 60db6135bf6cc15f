import { isObject, quote, type SchemaNode } from '@fastify-conneg/model/internal'
import { hintsIn, type Check, type Resolve } from './checks.js'
import { ELEMENT_TAG } from './groups.js'

const MOST_NAMED = 10

/**
 * The checks that replace two of Ajv's for an object with `x-content`, and the keywords that turn Ajv's off:
 * - an unknown property is refused, as in XML, where Fastify's Ajv would remove it in silence;
 * - a missing list is reported by its elements, since the list's own name is in no XML.
 */
export function propertyRulesOf(
  node: SchemaNode,
  resolve: Resolve,
): { keywords: SchemaNode; checks: Check[] } {
  const { properties, additionalProperties, patternProperties } = node
  if (!isObject(properties) || !hintsIn(node).content) return { keywords: {}, checks: [] }
  const keywords: SchemaNode = {}
  const checks: Check[] = []
  if (additionalProperties === false && !patternProperties) {
    keywords.additionalProperties = true
    checks.push(unknownPropertyCheck(properties))
  }
  if (Array.isArray(node.required))
    keywords.required = (node.required as string[]).filter((key) => {
      const wanted = describeElements(resolve(properties[key]), resolve)
      if (wanted) checks.push(missingListCheck(key, wanted))
      return !wanted
    })
  return { keywords, checks }
}

function unknownPropertyCheck(properties: SchemaNode): Check {
  return (value) => {
    const key = isObject(value)
      ? Object.keys(value).find((each) => !Object.hasOwn(properties, each))
      : undefined
    if (key === undefined) return undefined
    const hint = Object.hasOwn(properties, '$type') ? ', unless "$type" names a type that has it' : ''
    const message = `must NOT have the property ${quote(key)}${hint}`
    return { keyword: 'additionalProperties', message, params: { additionalProperty: key } }
  }
}

function missingListCheck(key: string, wanted: string): Check {
  const message = `must have ${wanted} (in JSON, in the list '${key}')`
  return (value) =>
    isObject(value) && value[key] === undefined
      ? { keyword: 'required', message, params: { missingProperty: key } }
      : undefined
}

/** What a tagged list or a wildcard's list holds, in words. Gives `undefined` for any other property. */
function describeElements(list: SchemaNode, resolve: Resolve): string | undefined {
  if (list.type !== 'array') return undefined
  const item = resolve(list.items)
  const branches = Array.isArray(item.anyOf) ? item.anyOf.map(resolve) : [item]
  const tags = new Set(
    branches.flatMap(({ properties }) => {
      const tag = isObject(properties) && resolve(properties[ELEMENT_TAG]).const
      return typeof tag === 'string' ? tag : []
    }),
  )
  if (hintsIn(list).any || tags.has('*')) return 'a further element'
  if (tags.size === 0) return undefined
  const names = [...tags].slice(0, MOST_NAMED).map((tag) => `'${tag}'`)
  return `${tags.size > 1 ? 'one of ' : ''}${names.join(', ')}${tags.size > MOST_NAMED ? ', …' : ''}`
}
