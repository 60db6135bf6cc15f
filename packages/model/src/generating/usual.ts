import type { ScalarShape, UnionShape } from '../schema/shape.js'
import { outlinesOf } from '../shaping/outlines.js'
import { TYPE_TESTS } from '../shaping/plain.js'
import { literal } from '../shaping/program.js'
import type { Scalar } from './pieces.js'

/** A kind of primitive value that needs no conversion under a scalar shape, with the code that tests for it. */
export interface Usual {
  shape: ScalarShape
  type: Exclude<Scalar['type'], 'instant'>
  test: string
}

type Primitive = string | number | boolean

function isPrimitiveType(type: unknown): type is keyof typeof TYPE_TESTS & (Usual['type'] | 'integer') {
  return type === 'string' || type === 'number' || type === 'integer' || type === 'boolean'
}

const kindOf = (type: Usual['type'] | 'integer') => (type === 'integer' ? 'number' : type)

export function usualScalars(shape: ScalarShape, variable: string): Usual[] {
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
export function usualBranches(union: UnionShape, variable: string): Usual[] {
  const found: Usual[] = []
  // If a branch needs a validator, later branches of the same type get no fast path, because the earlier one may match
  // first.
  const undecided = new Set<string>()
  for (const [index, { type, values, isComplete }] of outlinesOf(union).entries()) {
    if (type === undefined) break
    if (!isPrimitiveType(type) || undecided.has(kindOf(type))) continue
    const shape = union.branches[index]!
    if (isComplete && shape.kind === 'scalar' && shape.types.includes(type) && keepsAll(shape, values)) {
      const listed = values?.map((value) => `${variable} === ${literal(value as Primitive)}`).join(' || ')
      found.push({ shape, type: kindOf(type), test: listed ?? TYPE_TESTS[type](variable) })
    } else {
      undecided.add(kindOf(type))
    }
  }
  return found
}

/** Fastify writes a schema's `const` instead of the actual value. */
function keepsAll({ keywords }: ScalarShape, values: readonly unknown[] | undefined): boolean {
  return keywords.const === undefined || (values?.every((value) => value === keywords.const) ?? false)
}
