import { isDeepStrictEqual } from 'node:util'
import { isObject, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import type { ModelledSchema } from '../plan/schemas.js'
import type { Components } from './document.js'
import { CHOICES, isNull } from './schema-walk.js'

const APPLICATORS = ['allOf', ...CHOICES, 'items', 'prefixItems', 'additionalProperties', 'then', 'else']

/**
 * Restores each `xml` keyword that was next to a `$ref`, where @fastify/swagger drops it. It walks the document's
 * schema and the route's schema together, and changes the document's schema in place.
 */
export function restoreXml(schema: unknown, { model }: ModelledSchema, components: Components): void {
  const { references } = model
  const seen = new Map<SchemaNode, Set<SchemaNode>>()

  function visit(node: unknown, source: unknown): void {
    if (Array.isArray(node) && Array.isArray(source)) {
      // OpenAPI 3.0 has no branch for null.
      const sources = node.length === source.length ? source : source.filter((each) => !isNull(each))
      return node.forEach((each, index) => visit(each, sources[index]))
    }
    if (!isObject(node) || !isObject(source) || seen.get(node)?.has(source)) return
    seen.set(node, (seen.get(node) ?? new Set<SchemaNode>()).add(source))

    const behindSource = typeof source.$ref === 'string' ? references.targets(source)[0] : undefined
    const target = components.targetOf(node)
    if (target) {
      visit(target, behindSource ?? source)
      const xml = isObject(source.xml) ? { ...source.xml } : {}
      // Next to a `$ref`, `nodeType: 'none'` has no effect. Next to `allOf`, it would remove the element.
      if (behindSource && xml.nodeType === 'none') delete xml.nodeType
      if (Object.keys(xml).length > 0 && !isDeepStrictEqual(xml, target.xml)) {
        Object.assign(node, { allOf: [{ $ref: node.$ref }], xml })
        delete node.$ref
      }
    } else if (!behindSource) {
      for (const keyword of APPLICATORS) visit(node[keyword], source[keyword])
      const { properties } = source
      if (isObject(node.properties) && isObject(properties))
        for (const [name, property] of Object.entries(node.properties)) visit(property, properties[name])
    }
  }

  visit(schema, references.root)
}
