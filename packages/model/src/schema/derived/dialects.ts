import type { SchemaNode } from '../references.js'

/** Writes the parts that the suite adds to a derived schema, in a form that the validator understands. */
export interface Dialect {
  orNull(schema: unknown): SchemaNode
  anything(): SchemaNode
  /** The members by which a node refers to a definition. */
  reference(name: string): SchemaNode
  document(root: SchemaNode, definitions: Record<string, unknown>): SchemaNode
}

const jsonSchema: Dialect = {
  // Ajv coerces values to a `type`, but not to a `const`.
  orNull: (schema) => ({ if: { const: null }, else: schema }),
  anything: () => ({}),
  reference: (name) => ({ $ref: `#/definitions/${name}` }),
  document: (root, definitions) => Object.assign(root, { definitions }),
}

const KIND = Symbol.for('TypeBox.Kind')

/** The compiler of TypeBox 0.34 identifies schemas by a symbol. It supports neither `if` nor JSON pointers. */
const typeBox034: Dialect = {
  orNull: (schema) => ({ [KIND]: 'Union', anyOf: [schema, { [KIND]: 'Null', type: 'null' }] }),
  anything: () => ({ [KIND]: 'Unknown' }),
  reference: (name) => ({ [KIND]: 'Ref', $ref: name }),
  document(root, definitions) {
    if (Object.keys(definitions).length === 0) return root
    const named = Object.entries({ ...definitions, root }).map(([$id, each]) => [$id, { ...each, $id }])
    return { [KIND]: 'Import', $ref: 'root', $defs: Object.fromEntries(named) as unknown }
  },
}

export function dialectFor(schema: SchemaNode, isAjv: boolean): Dialect {
  return KIND in schema && !isAjv ? typeBox034 : jsonSchema
}
