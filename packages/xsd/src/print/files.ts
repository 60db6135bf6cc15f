import { escapeAttribute } from '@fastify-conneg/xml/internal'
import { relativePath } from '../load/load.js'
import type { XsdDocument, XsdNode } from '../load/parse.js'

/**
 * Returns the schema files for `xml({ xsd })`, keyed by their paths relative to the entry file. They have no
 * annotations, and refer only to each other.
 */
export function filesOf(documents: readonly XsdDocument[]): Record<string, string> {
  const entry = documents[0]!.path
  return Object.fromEntries(documents.map(({ path, root }) => [relativePath(entry, path), xmlOf(root, '')]))
}

function xmlOf({ tag, attributes, children, parent }: XsdNode, indent: string): string {
  const declares = tag.scope !== parent?.tag.scope && tag.scope.outer !== undefined
  const declarations = [...(declares ? tag.scope.prefixes : [])].map(([prefix, uri]) => [
    `xmlns${prefix && `:${prefix}`}`,
    uri,
  ])
  const attributeTexts = [...declarations, ...Object.entries(attributes)].map(([name, value]) =>
    value === undefined ? '' : ` ${name}="${escapeAttribute(value)}"`,
  )
  const start = `${indent}<${tag.name}${attributeTexts.join('')}`
  if (children.length === 0) return `${start}/>\n`
  return `${start}>\n${children.map((child) => xmlOf(child, `${indent}  `)).join('')}${indent}</${tag.name}>\n`
}
