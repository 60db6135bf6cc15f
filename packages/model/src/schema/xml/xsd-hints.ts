/** The facets of XML Schema that JSON Schema has no keyword for, or none that applies to the value's type. */
export interface XsdFacets {
  minInclusive?: string
  maxInclusive?: string
  minExclusive?: string
  maxExclusive?: string
  totalDigits?: number
  fractionDigits?: number
  /** In bytes for binary types, in items for lists, and otherwise in characters. */
  minLength?: number
  maxLength?: number
  /** These are compared as values, so `1.0` equals `1.00`. */
  enumeration?: readonly string[]
  /** A JavaScript pattern, for the `u` flag. */
  pattern?: string
  /** The member types of a union. A value must match one of them. */
  memberTypes?: readonly XsdSimpleType[]
  /** The type of each item, if a member of a union is a list. */
  itemType?: XsdSimpleType
}

/** The name of a built-in type of XML Schema, with the facets that restrict it. */
export interface XsdSimpleType extends XsdFacets {
  type: string
}

/** The namespaces that a wildcard allows. `''` means no namespace. */
export type XsdNamespaces = { only: readonly string[] } | { not: readonly string[] }

/** A rule for the elements of an object. A string is one element: a property's name, or `list/tag` for an item of a tagged list. */
export type XsdParticle = string | XsdGroup

export interface XsdGroup {
  sequence?: readonly XsdParticle[]
  choice?: readonly XsdParticle[]
  /** Both are 1 by default. */
  min?: number
  max?: number | 'unbounded'
}

/** The members of the `xml` keyword that stand for parts of XML Schema. */
export interface XsdHints {
  /** For a scalar, a built-in type such as `dateTime`. For an object, the name that `xsi:type` may give it. */
  type?: string | undefined
  facets?: XsdFacets | undefined
  /** The text that an empty element stands for. */
  whenEmpty?: string | undefined
  any?: 'elements' | 'attributes' | undefined
  namespaces?: XsdNamespaces | undefined
  /** Present if the element may hold only what is declared. With `sequence`, the order counts too. */
  content?: 'sequence' | 'all' | undefined
  groups?: readonly XsdParticle[] | undefined
}
