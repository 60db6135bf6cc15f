import {
  hintsOf,
  isObject,
  NO_HINTS,
  pointerOf,
  type SchemaNode,
  type XmlHints,
} from '@fastify-conneg/model/internal'
import { violationOf, type Violation } from '../datatypes/facets.js'
import { simpleTypeIn } from '../datatypes/simple-type.js'
import type { XmlName } from '../mapping.js'
import { textOf } from '../values.js'
import { checkAttribute, checkElement } from '../wildcards.js'
import { ELEMENT_TAG, groupCheck } from './groups.js'

/** Returns the first rule that a value violates. `path` is a JSON Pointer from the value to the violation. */
export type Check = (value: unknown) => (Violation & { path?: string }) | undefined

/** Returns a schema merged with the schemas that its `$ref` leads to. */
export type Resolve = (schema: unknown) => SchemaNode

/**
 * Like `hintsOf`, but ignores an invalid `xml` keyword. The routes that use XML report it at start-up, and it must
 * not stop a route that does not use XML.
 */
export function hintsIn(keywords: SchemaNode): XmlHints {
  try {
    return hintsOf({ keywords })
  } catch {
    return NO_HINTS
  }
}

/** Creates the check for the `x-type` and `x-facets` of a scalar or of a space-separated list. */
export function typeCheckOf(hints: XmlHints): Check {
  const { rules } = simpleTypeIn(hints)!
  return (value) => {
    const index = Array.isArray(value) ? value.findIndex((item) => !WORD.test(textOf(item))) : -1
    if (index < 0) return isSimple(value) ? violationOf(rules, spelling(value)) : undefined
    return { keyword: 'x-list', message: 'must NOT be empty or hold a space', params: {}, path: `/${index}` }
  }
}

const WORD = /^[^ \t\n\r]+$/
const isSimple = (value: unknown) => value !== null && !isObject(value)
const spelling = (value: unknown) => (Array.isArray(value) ? value.map(textOf).join(' ') : textOf(value))

/** One kind of node that a property can map to. A union, or a list of unions, has one for each branch. */
interface Node {
  key: string
  hints: XmlHints
  schema: SchemaNode
}

/** Creates the checks for an object's `x-groups`, and for its properties with `x-any`. */
export function objectChecksOf(object: SchemaNode, resolve: Resolve): Check[] {
  const properties = Object.entries(object.properties as SchemaNode).map(([key, given]) => {
    const schema = resolve(given)
    const hints = hintsIn(schema)
    return { key, schema, hints, isRepeated: schema.type === 'array' && !hints.spaced && !hints.wrapped }
  })
  const nodes = properties.flatMap(({ key, schema, hints, isRepeated }): Node[] => {
    if (hints.any) return [{ key, schema, hints }]
    const each = isRepeated ? resolve(schema.items) : schema
    const branches = Array.isArray(each.anyOf) ? each.anyOf.map(resolve) : [{}]
    return branches.map((branch) => ({ key, schema: branch, hints: hintsIn({ xml: xmlOf(each, branch) }) }))
  })
  const checks = [
    ...nodes.filter(({ hints }) => hints.any).map((wildcard) => wildcardCheck(wildcard, nodes)),
    ...(hintsIn(object).groups ?? []).map((rule) => groupCheck(rule, properties)),
  ]
  return checks.map((check) => (value) => (isObject(value) ? check(value) : undefined))
}

export function xmlOf(outer: SchemaNode, inner: SchemaNode): object {
  return { ...(inner.xml as object | undefined), ...(outer.xml as object | undefined) }
}

function wildcardCheck({ key, hints, schema }: Node, nodes: readonly Node[]) {
  const place = hints.any === 'attributes' ? 'attribute' : 'element'
  const declared = nodes
    .filter((node) => !node.hints.any && (node.hints.place ?? 'element') === place)
    .map((node): XmlName => ({ local: node.hints.name ?? node.key, uri: node.hints.uri }))
  const violation = (message: string, ...keys: string[]) => ({
    keyword: 'x-any',
    message,
    params: {},
    path: pointerOf([key, ...keys]),
  })

  return (object: Record<string, unknown>): ReturnType<Check> => {
    const members = object[key]
    for (const [name, member] of typeof members === 'object' && members ? Object.entries(members) : []) {
      if (place === 'attribute') {
        const fault = checkAttribute(name, hints.namespaces, declared)
        if (typeof fault === 'string') return violation(fault)
        continue
      }
      // In a tagged list, the wildcard's item is an object that has the element under `xml`.
      const isItem = schema.type === 'object'
      if (isItem && !(isObject(member) && member[ELEMENT_TAG] === '*')) continue
      const fault = checkElement(isItem ? (member as SchemaNode).xml : member, hints.namespaces, declared)
      if (typeof fault === 'string') return violation(fault, name, ...(isItem ? ['xml'] : []))
    }
    return undefined
  }
}
