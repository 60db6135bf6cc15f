import { literal } from '../../code-builder.js'
import type { ScalarShape, UnionShape } from '../../schema/shape.js'
import { branchSummariesOf } from '../../shaping/branch-summaries.js'
import { TYPE_TESTS } from '../../shaping/compile-to-plain.js'
import type { ScalarVariable } from './pieces.js'

/** A kind of primitive value that needs no conversion under a scalar shape, with the code that tests for it. */
export interface ScalarFastPath {
  shape: ScalarShape
  type: Exclude<ScalarVariable['type'], 'date'>
  test: string
}

type Primitive = string | number | boolean

function isPrimitiveType(
  type: unknown,
): type is keyof typeof TYPE_TESTS & (ScalarFastPath['type'] | 'integer') {
  return type === 'string' || type === 'number' || type === 'integer' || type === 'boolean'
}

const kindOf = (type: ScalarFastPath['type'] | 'integer') => (type === 'integer' ? 'number' : type)

export function scalarFastPaths(shape: ScalarShape, variable: string): ScalarFastPath[] {
  const constant = shape.keywords.const
  if (constant === undefined)
    return shape.types
      .filter(isPrimitiveType)
      .map((type) => ({ shape, type: kindOf(type), test: TYPE_TESTS[type](variable) }))
  const type = typeof constant
  return isPrimitiveType(type)
    ? [{ shape, type, test: `${variable} === ${literal(constant as Primitive)}` }]
    : []
}

/** Returns the fast paths for the values whose branch is known without a validator. The first test that passes wins. */
export function unionFastPaths(union: UnionShape, variable: string): ScalarFastPath[] {
  const found: ScalarFastPath[] = []
  // If a branch needs a validator, later branches of the same type get no fast path, because the earlier one may match
  // first.
  const undecided = new Set<string>()
  for (const [index, { type, values, isComplete }] of branchSummariesOf(union).entries()) {
    if (type === undefined) break
    if (!isPrimitiveType(type) || undecided.has(kindOf(type))) continue
    const shape = union.branches[index]!
    if (isComplete && shape.kind === 'scalar' && shape.types.includes(type) && keepsValues(shape, values)) {
      const listed = values?.map((value) => `${variable} === ${literal(value as Primitive)}`).join(' || ')
      found.push({ shape, type: kindOf(type), test: listed ?? TYPE_TESTS[type](variable) })
    } else {
      undecided.add(kindOf(type))
    }
  }
  return found
}

/** Fastify writes a schema's `const` instead of the actual value. */
function keepsValues({ keywords }: ScalarShape, values: readonly unknown[] | undefined): boolean {
  return keywords.const === undefined || (values?.every((value) => value === keywords.const) ?? false)
}
