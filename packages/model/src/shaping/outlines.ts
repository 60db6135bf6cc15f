import { originOf } from '../schema/model.js'
import { isObject } from '../schema/navigate.js'
import type { References, SchemaNode } from '../schema/references.js'
import type { UnionShape } from '../schema/shape.js'

/** The parts of a union branch's schema that can be checked without a validator. */
export interface Outline {
  /** The branch's type, if it has exactly one. */
  type: string | undefined
  /** The values of `const` or `enum`, if all of them have that type. */
  values: readonly unknown[] | undefined
  /** True if the branch has no other constraints. */
  isComplete: boolean
  /** The properties that allow only certain strings, as a discriminator does. */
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

/** Resolves a `$ref` that has only annotations next to it. Returns `undefined` if more than one schema applies. */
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

/** Whether a value matches the branch. `undefined` means that a validator must decide. */
export function passes({ type, values, isComplete, tags }: Outline, value: unknown): boolean | undefined {
  if (typeof value === 'object' && value !== null) {
    // Fastify accepts an object with `toJSON` as a string.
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
