import { toPointer } from '../data/pointers.js'
import { variantsOf } from '../schema/navigate.js'
import type { ArrayShape, ObjectShape, Shape } from '../schema/shape.js'
import { mismatchMessage, missingPropertyMessage, type FallbackRules } from './compile-to-plain.js'
import { toExactNumber } from './exact-numbers.js'
import { afterToJson } from './replace-values.js'

/** A nested value, with the keys that lead to it from its parent, in the data and in the schema. */
interface NestedValue {
  value: unknown
  shape: Shape
  dataKeys: (string | number)[]
  schemaKeys: string[]
  /** The name of a required property that has no value. */
  lacks?: string
}

/** The search stops at this depth, since the value may be circular. */
const MAX_DEPTH = 200
const MISMATCH_WITHOUT_LOCATION = /^The value (?:of '#' )?does not match (?:its )?schema definition/

/**
 * Adds a location to the error that was thrown while a value was written. The error gets a `pointer` into the data,
 * which appears in the log. A schema mismatch gets Fastify's message, which names the location in the schema. Writers
 * do not track a path, so the value is searched again.
 */
export function locateWriteError(
  error: unknown,
  value: unknown,
  shape: Shape,
  rules: FallbackRules,
): unknown {
  if (!(error instanceof Error) || 'pointer' in error || !Object.isExtensible(error)) return error
  const path = findFailingPath({ value, shape, dataKeys: [], schemaKeys: [] }, rules, error.message, 0)
  if (!path?.length) return error
  const pointer = `#${toPointer(path.flatMap(({ dataKeys }) => dataKeys))}`
  const inSchema = `#${toPointer(path.flatMap(({ schemaKeys }) => schemaKeys))}`
  const located = MISMATCH_WITHOUT_LOCATION.test(error.message)
    ? new TypeError(`The value of '${inSchema}' does not match schema definition.`)
    : error
  return Object.assign(located, { pointer })
}

/** Returns the path to the first value that fails with this message. The path is empty if the search went too deep. */
function findFailingPath(
  nested: NestedValue,
  rules: FallbackRules,
  message: string,
  depth: number,
): NestedValue[] | undefined {
  if (depth > MAX_DEPTH) return []
  let inner: NestedValue[]
  try {
    inner = nestedValuesOf(nested, rules)
  } catch (error) {
    return error instanceof Error && error.message === message ? [nested] : undefined
  }
  for (const each of inner) {
    const rest = findFailingPath(each, rules, message, depth + 1)
    if (rest) return rest.length === 0 ? rest : [nested, ...rest]
  }
  return undefined
}

/**
 * Returns the values directly inside a value. If the value itself is invalid, throws the error that a writer would
 * throw.
 */
function nestedValuesOf({ value, shape, lacks }: NestedValue, rules: FallbackRules): NestedValue[] {
  if (lacks !== undefined) throw new Error(missingPropertyMessage(lacks))
  if (shape.kind === 'union')
    return [
      {
        value,
        shape: shape.branches[rules.select(shape)(toExactNumber(value, variantsOf(shape)))]!,
        dataKeys: [],
        schemaKeys: [],
      },
    ]
  if (shape.kind === 'any' || shape.kind === 'scalar') rules.coerce(shape)(toExactNumber(value, [shape]))
  if (value === null || value === undefined) return []
  if (shape.kind === 'array') return itemsOf(value, shape)
  return shape.kind === 'object'
    ? membersOf(Object(afterToJson(value)) as Record<string, unknown>, shape)
    : []
}

function itemsOf(list: unknown, shape: ArrayShape): NestedValue[] {
  if (!Array.isArray(list) || (!shape.items && list.length > shape.tuple.length))
    throw new TypeError(mismatchMessage(shape))
  return Array.from(list, (value: unknown, index) => ({
    value,
    shape: shape.tuple[index] ?? shape.items!,
    dataKeys: [index],
    schemaKeys: index < shape.tuple.length ? ['items', String(index)] : ['items'],
  }))
}

function membersOf(source: Record<string, unknown>, shape: ObjectShape): NestedValue[] {
  const { required: names } = shape.keywords
  const nestedValues: NestedValue[] = ((Array.isArray(names) ? names : []) as string[])
    .filter((name) => !shape.properties.has(name) && !shape.hidden.has(name) && source[name] === undefined)
    .map((name) => ({ value: undefined, shape, dataKeys: [name], schemaKeys: [], lacks: name }))
  for (const { name, required, default: fallback, shape: inner } of shape.properties.values()) {
    const nested = { value: source[name], shape: inner, dataKeys: [name], schemaKeys: ['properties', name] }
    if (nested.value !== undefined) nestedValues.push(nested)
    else if (required && fallback === undefined) nestedValues.push({ ...nested, lacks: name })
  }
  for (const key of Object.keys(source)) {
    if (shape.properties.has(key) || shape.hidden.has(key) || source[key] === undefined) continue
    const extra = shape.extras.find(({ pattern }) => !pattern || pattern.test(key))
    if (!extra || extra.hidden) continue
    const schemaKeys = extra.pattern ? ['patternProperties', extra.pattern.source] : ['additionalProperties']
    nestedValues.push({ value: source[key], shape: extra.shape, dataKeys: [key], schemaKeys })
  }
  return nestedValues
}
