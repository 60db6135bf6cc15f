/**
 * A JSON Schema with its references resolved and its `allOf` merged. Converters map shapes to their format. Shapes
 * form a graph, which has cycles if the schema is recursive.
 */
export type Shape = AnyShape | ScalarShape | ObjectShape | ArrayShape | UnionShape

export type ScalarType = 'string' | 'number' | 'integer' | 'boolean' | 'bigint'

interface BaseShape {
  nullable: boolean
  /** The schema's keywords, such as `xml`, `format`, `enum` and `title`. In a conflict, the outermost schema wins. */
  keywords: Readonly<Record<string, unknown>>
}

export interface AnyShape extends BaseShape {
  kind: 'any'
}

export interface ScalarShape extends BaseShape {
  kind: 'scalar'
  /** The allowed types, in the schema's order. It is empty for a schema that accepts only null. */
  types: readonly ScalarType[]
  /** The values of `const` or `enum`. */
  values: readonly unknown[] | undefined
}

export interface ObjectShape extends BaseShape {
  kind: 'object'
  properties: ReadonlyMap<string, Property>
  /** The entries of `patternProperties`, followed by `additionalProperties`, which has no pattern. */
  extras: readonly Extra[]
  /** The names of the properties that the active projection hides. They are not in `properties`. */
  hidden: ReadonlySet<string>
}

export interface Property {
  name: string
  shape: Shape
  required: boolean
  default: unknown
}

export interface Extra {
  pattern: RegExp | undefined
  shape: Shape
  /** True if the active projection hides the keys that match. */
  hidden: boolean
}

export interface ArrayShape extends BaseShape {
  kind: 'array'
  /** The shapes of a tuple's leading items. */
  tuple: readonly Shape[]
  /** The shape of the remaining items, or `undefined` if no more are allowed. */
  items: Shape | undefined
}

export interface UnionShape extends BaseShape {
  kind: 'union'
  branches: readonly Shape[]
}

/** A shape that is not a union. */
export type Variant = Exclude<Shape, UnionShape>

export const anyShape: AnyShape = { kind: 'any', nullable: true, keywords: {} }
