import { pointerOf } from '../pointers.js'
import { variantsOf } from '../schema/navigate.js'
import type { ArrayShape, ObjectShape, Shape } from '../schema/shape.js'
import { asExactNumber } from './exact-numbers.js'
import { mismatch, missing, type Fallbacks } from './plain.js'
import { afterToJson } from './rewrite.js'

/** A nested value, with the keys that lead to it from its parent, in the data and in the schema. */
interface Place {
  value: unknown
  shape: Shape
  dataKeys: (string | number)[]
  schemaKeys: string[]
  /** The name of a required property that has no value. */
  lacks?: string
}

/** The search stops at this depth, since the value may be circular. */
const DEEPEST = 200
const WITHOUT_PLACE = /^The value (?:of '#' )?does not match (?:its )?schema definition/

/**
 * Adds a location to the error that was thrown while a value was written. The error gets a `pointer` into the data,
 * which appears in the log. A schema mismatch gets Fastify's message, which names the location in the schema. Writers
 * do not track a path, so the value is searched again.
 */
export function placeMismatch(error: unknown, value: unknown, shape: Shape, rules: Fallbacks): unknown {
  if (!(error instanceof Error) || 'pointer' in error || !Object.isExtensible(error)) return error
  const path = search({ value, shape, dataKeys: [], schemaKeys: [] }, rules, error.message, 0)
  if (!path?.length) return error
  const pointer = `#${pointerOf(path.flatMap(({ dataKeys }) => dataKeys))}`
  const inSchema = `#${pointerOf(path.flatMap(({ schemaKeys }) => schemaKeys))}`
  const placed = WITHOUT_PLACE.test(error.message)
    ? new TypeError(`The value of '${inSchema}' does not match schema definition.`)
    : error
  return Object.assign(placed, { pointer })
}

/** Returns the path to the first value that fails with this message. The path is empty if the search went too deep. */
function search(place: Place, rules: Fallbacks, message: string, depth: number): Place[] | undefined {
  if (depth > DEEPEST) return []
  let inner: Place[]
  try {
    inner = placesInside(place, rules)
  } catch (error) {
    return error instanceof Error && error.message === message ? [place] : undefined
  }
  for (const each of inner) {
    const rest = search(each, rules, message, depth + 1)
    if (rest) return rest.length === 0 ? rest : [place, ...rest]
  }
  return undefined
}

/**
 * Returns the values directly inside a value. If the value itself is invalid, throws the error that a writer would
 * throw.
 */
function placesInside({ value, shape, lacks }: Place, rules: Fallbacks): Place[] {
  if (lacks !== undefined) throw new Error(missing(lacks))
  if (shape.kind === 'union')
    return [
      {
        value,
        shape: shape.branches[rules.select(shape)(asExactNumber(value, variantsOf(shape)))]!,
        dataKeys: [],
        schemaKeys: [],
      },
    ]
  if (shape.kind === 'any' || shape.kind === 'scalar') rules.coerce(shape)(asExactNumber(value, [shape]))
  if (value === null || value === undefined) return []
  if (shape.kind === 'array') return itemsOf(value, shape)
  return shape.kind === 'object'
    ? membersOf(Object(afterToJson(value)) as Record<string, unknown>, shape)
    : []
}

function itemsOf(list: unknown, shape: ArrayShape): Place[] {
  if (!Array.isArray(list) || (!shape.items && list.length > shape.tuple.length))
    throw new TypeError(mismatch(shape))
  return Array.from(list, (value: unknown, index) => ({
    value,
    shape: shape.tuple[index] ?? shape.items!,
    dataKeys: [index],
    schemaKeys: index < shape.tuple.length ? ['items', String(index)] : ['items'],
  }))
}

function membersOf(source: Record<string, unknown>, shape: ObjectShape): Place[] {
  const { required: names } = shape.keywords
  const places: Place[] = ((Array.isArray(names) ? names : []) as string[])
    .filter((name) => !shape.properties.has(name) && !shape.hidden.has(name) && source[name] === undefined)
    .map((name) => ({ value: undefined, shape, dataKeys: [name], schemaKeys: [], lacks: name }))
  for (const { name, required, default: fallback, shape: inner } of shape.properties.values()) {
    const place = { value: source[name], shape: inner, dataKeys: [name], schemaKeys: ['properties', name] }
    if (place.value !== undefined) places.push(place)
    else if (required && fallback === undefined) places.push({ ...place, lacks: name })
  }
  for (const key of Object.keys(source)) {
    if (shape.properties.has(key) || shape.hidden.has(key) || source[key] === undefined) continue
    const extra = shape.extras.find(({ pattern }) => !pattern || pattern.test(key))
    if (!extra || extra.hidden) continue
    const schemaKeys = extra.pattern ? ['patternProperties', extra.pattern.source] : ['additionalProperties']
    places.push({ value: source[key], shape: extra.shape, dataKeys: [key], schemaKeys })
  }
  return places
}
