import { createHash } from 'node:crypto'
import type { SchemaNode } from '@fastify-conneg/model/internal/schema'
import { XsdError } from '../errors.js'
import type { XsdDocument } from '../load/parse.js'
import type { Element } from '../resolve/components.js'
import type { Hierarchy } from '../resolve/hierarchy.js'
import { Definitions } from './definitions.js'
import { Mapper } from './mapper.js'
import { prefixesOf, toIdentifier } from './names.js'
import { omitUndefined } from './scalars.js'

/**
 * The content of the generated file. A root's schema needs `definitions` beside it. Each `description` is printed as
 * a comment.
 */
export interface GeneratedModule {
  roots: { name: string; schema: SchemaNode }[]
  definitions: Record<string, SchemaNode>
}

export function mapRoots(
  all: readonly Element[],
  hierarchy: Hierarchy,
  documents: readonly XsdDocument[],
): GeneratedModule {
  const entry = documents[0]!
  const elements = all.filter((element) => hierarchy.canOccur(element))
  if (elements.length === 0)
    throw new XsdError(
      entry.root,
      `The type of "${all[0]!.name.local}" is abstract, and no file defines a subtype that is not.`,
    )
  const namespace = elements[0]!.name.uri
  const definitions = new Definitions(namespace, prefixesOf(documents))
  const mapper = new Mapper(hierarchy, definitions)
  const names = elements.map(({ name }) =>
    definitions.names.allocate(toIdentifier(name.local), `${toIdentifier(name.local)}Element`),
  )
  const schemas = elements.map((element, index) => {
    const schema = definitions.asElement(element.name, mapper.root(element, names[index]!))
    return omitUndefined({ ...schema, description: element.documentation ?? schema.description })!
  })
  const built = definitions.build()
  // The hash covers the content, so that two versions of one XSD get different ids.
  const hash = createHash('sha256')
    .update(JSON.stringify([schemas, built]))
    .digest('hex')
    .slice(0, 12)
  const roots = schemas.map((schema, index) => {
    const name = names[index]!
    // With an `$id`, its references still lead to its own definitions where it is part of another schema.
    const $id = `${encodeURIComponent(name)}-${hash}`
    return { name, schema: { $id, ...schema } }
  })
  return { roots, definitions: built }
}
