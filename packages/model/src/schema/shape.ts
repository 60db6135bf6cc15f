/**
 * A JSON Schema with its references followed and its `allOf` merged: what converters map to their format.
 * Shapes form a graph, with cycles where the schema is recursive.
 */
export type Shape = AnyShape | ScalarShape | ObjectShape | ArrayShape | UnionShape

export type ScalarType = 'string' | 'number' | 'integer' | 'boolean' | 'bigint'

interface BaseShape {
  nullable: boolean
  /** The schema's keywords, such as `xml`, `format`, `enum` and `title`. The outermost schema's win. */
  keywords: Readonly<Record<string, unknown>>
}

export interface AnyShape extends BaseShape {
  kind: 'any'
}

export interface ScalarShape extends BaseShape {
  kind: 'scalar'
  /** In the schema's order. Empty for a schema that takes only null. */
  types: readonly ScalarType[]
  /** The values of `const` or `enum`. */
  values: readonly unknown[] | undefined
}

export interface ObjectShape extends BaseShape {
  kind: 'object'
  properties: ReadonlyMap<string, Property>
  /** `patternProperties`, then `additionalProperties` without a pattern. */
  extras: readonly Extra[]
  /** The properties that the active projection hides. They are in no other member. */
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
  /** The shape of the other items, if there may be any. */
  items: Shape | undefined
}

export interface UnionShape extends BaseShape {
  kind: 'union'
  branches: readonly Shape[]
}

export type Variant = Exclude<Shape, UnionShape>

export const anyShape: AnyShape = { kind: 'any', nullable: true, keywords: {} }
