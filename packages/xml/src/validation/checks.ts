import { toPointer } from '@fastify-conneg/model/internal/data'
import {
  isObject,
  NO_XML_HINTS,
  xmlHintsOf,
  type SchemaNode,
  type XmlHints,
} from '@fastify-conneg/model/internal/schema'
import { violationOf, type Violation } from '../datatypes/facets.js'
import { simpleTypeFromHints } from '../datatypes/simple-type.js'
import type { XmlName } from '../mapping/names.js'
import { toNodeText } from '../mapping/values.js'
import { checkWildcardAttribute, checkWildcardElement } from '../mapping/wildcards.js'
import { ELEMENT_TAG, groupCheck } from './groups.js'

/** Returns the first rule that a value violates. `path` is a JSON Pointer from the value to the violation. */
export type Check = (value: unknown) => (Violation & { path?: string }) | undefined

/** Returns a schema merged with the schemas that its `$ref` leads to. */
export type Resolve = (schema: unknown) => SchemaNode

/**
 * Like `xmlHintsOf`, but ignores an invalid `xml` keyword. The routes that use XML report it at start-up, and it must
 * not stop a route that does not use XML.
 */
export function hintsOrNone(keywords: SchemaNode): XmlHints {
  try {
    return xmlHintsOf({ keywords })
  } catch {
    return NO_XML_HINTS
  }
}

/** Creates the check for the `x-type` and `x-facets` of a scalar or of a space-separated list. */
export function typeCheckOf(hints: XmlHints): Check {
  const { rules } = simpleTypeFromHints(hints)!
  return (value) => {
    const index = Array.isArray(value) ? value.findIndex((item) => !LIST_ITEM.test(toNodeText(item))) : -1
    if (index < 0) return isSimple(value) ? violationOf(rules, toText(value)) : undefined
    return { keyword: 'x-list', message: 'must NOT be empty or hold a space', params: {}, path: `/${index}` }
  }
}

const LIST_ITEM = /^[^ \t\n\r]+$/
const isSimple = (value: unknown) => value !== null && !isObject(value)
const toText = (value: unknown) =>
  Array.isArray(value) ? value.map(toNodeText).join(' ') : toNodeText(value)

/** One kind of node that a property can map to. A union, or a list of unions, has one for each branch. */
interface PropertyNode {
  key: string
  hints: XmlHints
  schema: SchemaNode
}

/** Creates the checks for an object's `x-groups`, and for its properties with `x-any`. */
export function objectChecksOf(object: SchemaNode, resolve: Resolve): Check[] {
  const properties = Object.entries(object.properties as SchemaNode).map(([key, given]) => {
    const schema = resolve(given)
    const hints = hintsOrNone(schema)
    return {
      key,
      schema,
      hints,
      isRepeated: schema.type === 'array' && !hints.isSpaceSeparated && !hints.wrapped,
    }
  })
  const nodes = properties.flatMap(({ key, schema, hints, isRepeated }): PropertyNode[] => {
    if (hints.any) return [{ key, schema, hints }]
    const each = isRepeated ? resolve(schema.items) : schema
    const branches = Array.isArray(each.anyOf) ? each.anyOf.map(resolve) : [{}]
    return branches.map((branch) => ({
      key,
      schema: branch,
      hints: hintsOrNone({ xml: mergeXmlKeywords(each, branch) }),
    }))
  })
  const checks = [
    ...nodes.filter(({ hints }) => hints.any).map((wildcard) => wildcardCheck(wildcard, nodes)),
    ...(hintsOrNone(object).groups ?? []).map((rule) => groupCheck(rule, properties)),
  ]
  return checks.map((check) => (value) => (isObject(value) ? check(value) : undefined))
}

export function mergeXmlKeywords(outer: SchemaNode, inner: SchemaNode): object {
  return { ...(inner.xml as object | undefined), ...(outer.xml as object | undefined) }
}

function wildcardCheck({ key, hints, schema }: PropertyNode, nodes: readonly PropertyNode[]) {
  const place = hints.any === 'attributes' ? 'attribute' : 'element'
  const declared = nodes
    .filter((node) => !node.hints.any && (node.hints.place ?? 'element') === place)
    .map((node): XmlName => ({ local: node.hints.name ?? node.key, uri: node.hints.uri }))
  const violation = (message: string, ...keys: string[]) => ({
    keyword: 'x-any',
    message,
    params: {},
    path: toPointer([key, ...keys]),
  })

  return (object: Record<string, unknown>): ReturnType<Check> => {
    const members = object[key]
    for (const [name, member] of typeof members === 'object' && members ? Object.entries(members) : []) {
      if (place === 'attribute') {
        const result = checkWildcardAttribute(name, hints.namespaces, declared)
        if (typeof result === 'string') return violation(result)
        continue
      }
      // In a tagged list, the wildcard's item is an object that has the element under `xml`.
      const isItem = schema.type === 'object'
      if (isItem && !(isObject(member) && member[ELEMENT_TAG] === '*')) continue
      const result = checkWildcardElement(
        isItem ? (member as SchemaNode).xml : member,
        hints.namespaces,
        declared,
      )
      if (typeof result === 'string') return violation(result, name, ...(isItem ? ['xml'] : []))
    }
    return undefined
  }
}
