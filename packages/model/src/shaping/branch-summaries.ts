import { originOf } from '../schema/model.js'
import { isObject } from '../schema/navigate.js'
import type { References, SchemaNode } from '../schema/references.js'
import type { UnionShape } from '../schema/shape.js'

/** The parts of a union branch's schema that can be checked without a validator. */
export interface BranchSummary {
  /** The branch's type, if it has exactly one. */
  type: string | undefined
  /** The values of `const` or `enum`, if all of them have that type. */
  values: readonly unknown[] | undefined
  /** True if the branch has no other constraints. */
  isComplete: boolean
  /** The properties that allow only certain strings, as a discriminator does. */
  discriminators: readonly { key: string; values: readonly unknown[] }[]
}

const ANNOTATION_KEYWORDS = new Set(['title', 'description', 'xml', 'default', 'examples', '$id', '$comment'])

export function branchSummariesOf(union: UnionShape): BranchSummary[] {
  const { tests = [], references } = originOf(union) ?? {}
  return tests.map((test) => summarize(test, references!))
}

function summarize(given: unknown, references: References): BranchSummary {
  const test = resolveBareReference(given, references)
  if (!test) return { type: undefined, values: undefined, isComplete: false, discriminators: [] }
  const discriminators = Object.entries(isObject(test.properties) ? test.properties : {}).flatMap(
    ([key, schema]) => {
      const values = allowedValuesOf(resolveBareReference(schema, references) ?? {})
      return values?.every((value) => typeof value === 'string') ? { key, values } : []
    },
  )
  const type = typeof test.type === 'string' && !('nullable' in test) ? test.type : undefined
  const listed = allowedValuesOf(test)
  const values = type && listed?.length && listed.every((value) => hasType(value, type)) ? listed : undefined
  const read = ['type', ...(values ? ['const' in test ? 'const' : 'enum'] : [])]
  const isComplete = Object.keys(test).every(
    (keyword) => read.includes(keyword) || ANNOTATION_KEYWORDS.has(keyword),
  )
  return { type, values, isComplete, discriminators }
}

/** Resolves a `$ref` that has only annotations next to it. Returns `undefined` if more than one schema applies. */
function resolveBareReference(schema: unknown, references: References): SchemaNode | undefined {
  if (!isObject(schema) || !('$ref' in schema)) return isObject(schema) ? schema : undefined
  const [target, ...others] = references.targets(schema)
  const isBare = Object.keys(schema).every(
    (keyword) => keyword === '$ref' || ANNOTATION_KEYWORDS.has(keyword),
  )
  return isBare && others.length === 0 && isObject(target) && !('$ref' in target) ? target : undefined
}

function allowedValuesOf(schema: SchemaNode): readonly unknown[] | undefined {
  return 'const' in schema ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined
}

function hasType(value: unknown, type: string): boolean {
  if (typeof value === 'object') return value === null && type === 'null'
  return type === 'integer' ? Number.isInteger(value) : typeof value === type
}

/** Whether a value matches the branch. `undefined` means that a validator must decide. */
export function matchesSummary(
  { type, values, isComplete, discriminators }: BranchSummary,
  value: unknown,
): boolean | undefined {
  if (typeof value === 'object' && value !== null) {
    // Fastify accepts an object with `toJSON` as a string.
    if (type !== undefined && type !== 'object' && type !== 'array' && type !== 'string') return false
    if (Array.isArray(value) || (type !== undefined && type !== 'object')) return undefined
    for (const discriminator of discriminators) {
      const member = (value as Record<string, unknown>)[discriminator.key]
      if (typeof member === 'string' && !discriminator.values.includes(member)) return false
    }
    return undefined
  }
  if (type === undefined || (type === 'number' && typeof value === 'number' && !Number.isFinite(value)))
    return undefined
  return hasType(value, type) && (isComplete ? (values?.includes(value) ?? true) : undefined)
}
