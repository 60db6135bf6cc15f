import { quote } from '@fastify-conneg/model/internal/basics'
import { isObject, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import type { Violation } from '../datatypes/facets.js'
import { hintsOrNone, type Check, type Resolve } from './checks.js'
import { ELEMENT_TAG } from './groups.js'

const MAX_LISTED_NAMES = 10

/**
 * For a closed object with `x-content`, returns a function that creates the error for an undeclared property. Fastify's
 * Ajv would silently remove such a property. It is rejected instead, as it is in XML.
 */
export function unknownPropertyErrorOf(node: SchemaNode): ((key: string) => Violation) | undefined {
  const { properties, additionalProperties } = node
  if (!isObject(properties) || additionalProperties !== false || !hintsOrNone(node).content) return undefined
  const hint = Object.hasOwn(properties, '$type') ? ', unless "$type" names a type that has it' : ''
  return (key) => ({
    keyword: 'additionalProperties',
    message: `must NOT have the property ${quote(key)}${hint}`,
    params: { additionalProperty: key },
  })
}

/**
 * Returns the checks for the required lists of an object with `x-content`, keyed by property name. The error for a
 * missing list names its elements, because the list's own name does not appear in XML.
 */
export function requiredListChecksOf(node: SchemaNode, resolve: Resolve): Map<string, Check> {
  const { properties, required } = node
  const checks = new Map<string, Check>()
  if (!isObject(properties) || !Array.isArray(required) || !hintsOrNone(node).content) return checks
  for (const key of required as string[]) {
    const wanted = describeElements(resolve(properties[key]), resolve)
    if (wanted) checks.set(key, missingListCheck(key, wanted))
  }
  return checks
}

function missingListCheck(key: string, wanted: string): Check {
  const message = `must have ${wanted} (in JSON, in the list '${key}')`
  return (value) =>
    isObject(value) && value[key] === undefined
      ? { keyword: 'required', message, params: { missingProperty: key } }
      : undefined
}

/** Describes the elements of a tagged list or a wildcard's list. Returns `undefined` for any other property. */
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
  if (hintsOrNone(list).any || tags.has('*')) return 'a further element'
  if (tags.size === 0) return undefined
  const names = [...tags].slice(0, MAX_LISTED_NAMES).map((tag) => `'${tag}'`)
  return `${tags.size > 1 ? 'one of ' : ''}${names.join(', ')}${tags.size > MAX_LISTED_NAMES ? ', …' : ''}`
}
