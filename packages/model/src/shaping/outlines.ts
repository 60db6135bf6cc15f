import { originOf } from '../schema/model.js'
import { isObject } from '../schema/navigate.js'
import type { References, SchemaNode } from '../schema/references.js'
import type { UnionShape } from '../schema/shape.js'

/** What can be seen of the test for a union's branch without a validator. */
export interface Outline {
  /** The one type that it takes. */
  type: string | undefined
  /** The values that it takes, if it lists them and all are of its type. */
  values: readonly unknown[] | undefined
  /** True if it asks for nothing else. */
  isComplete: boolean
  /** The properties that take only some strings, as a discriminator does. */
  tags: readonly { key: string; values: readonly unknown[] }[]
}

const SAY_NOTHING = new Set(['title', 'description', 'xml', 'default', 'examples', '$id', '$comment'])

export function outlinesOf(union: UnionShape): Outline[] {
  const { tests = [], references } = originOf(union) ?? {}
  return tests.map((test) => outlineOf(test, references!))
}

function outlineOf(given: unknown, references: References): Outline {
  const test = followed(given, references)
  if (!test) return { type: undefined, values: undefined, isComplete: false, tags: [] }
  const tags = Object.entries(isObject(test.properties) ? test.properties : {}).flatMap(([key, schema]) => {
    const values = listedBy(followed(schema, references) ?? {})
    return values?.every((value) => typeof value === 'string') ? { key, values } : []
  })
  const type = typeof test.type === 'string' && !('nullable' in test) ? test.type : undefined
  const listed = listedBy(test)
  const values = type && listed?.length && listed.every((value) => hasType(value, type)) ? listed : undefined
  const read = ['type', ...(values ? ['const' in test ? 'const' : 'enum'] : [])]
  const isComplete = Object.keys(test).every((keyword) => read.includes(keyword) || SAY_NOTHING.has(keyword))
  return { type, values, isComplete, tags }
}

/** The schema that a bare reference stands for. It is `undefined` where there is more to it than one schema. */
function followed(schema: unknown, references: References): SchemaNode | undefined {
  if (!isObject(schema) || !('$ref' in schema)) return isObject(schema) ? schema : undefined
  const [target, ...others] = references.targets(schema)
  const isBare = Object.keys(schema).every((keyword) => keyword === '$ref' || SAY_NOTHING.has(keyword))
  return isBare && others.length === 0 && isObject(target) && !('$ref' in target) ? target : undefined
}

function listedBy(schema: SchemaNode): readonly unknown[] | undefined {
  return 'const' in schema ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined
}

function hasType(value: unknown, type: string): boolean {
  if (typeof value === 'object') return value === null && type === 'null'
  return type === 'integer' ? Number.isInteger(value) : typeof value === type
}

/** Whether a value passes the test. `undefined` leaves that to a validator. */
export function passes({ type, values, isComplete, tags }: Outline, value: unknown): boolean | undefined {
  if (typeof value === 'object' && value !== null) {
    // Fastify takes an object with `toJSON` for a string.
    if (type !== undefined && type !== 'object' && type !== 'array' && type !== 'string') return false
    if (Array.isArray(value) || (type !== undefined && type !== 'object')) return undefined
    for (const tag of tags) {
      const member = (value as Record<string, unknown>)[tag.key]
      if (typeof member === 'string' && !tag.values.includes(member)) return false
    }
    return undefined
  }
  if (type === undefined || (type === 'number' && typeof value === 'number' && !Number.isFinite(value)))
    return undefined
  return hasType(value, type) && (isComplete ? (values?.includes(value) ?? true) : undefined)
}
