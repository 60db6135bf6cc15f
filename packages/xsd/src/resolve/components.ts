import type { XsdFacets, XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import type { PatternFacets } from '@fastify-conneg/xml/internal'

// The components of a schema (XML Schema part 1, §2.2), with references followed and inherited parts filled in.

export interface Name {
  /** Empty for a name without a namespace. */
  uri: string
  local: string
}

export type Derivation = 'extension' | 'restriction'

interface Component {
  documentation?: string | undefined
}

export type Facets = Omit<XsdFacets, 'memberTypes' | 'itemType' | 'pattern'> & PatternFacets

export interface SimpleType extends Component {
  kind: 'simple'
  /** Absent for anonymous and built-in types. */
  name?: Name | undefined
  /** The built-in type that it derives from. A text is first normalized and checked by the rules of that type. */
  builtIn: string
  facets: Facets
  item?: SimpleType | undefined
  members?: readonly SimpleType[] | undefined
}

export interface ComplexType extends Component {
  kind: 'complex'
  name?: Name | undefined
  isAbstract?: boolean
  /** The kinds of derivation whose types must not be used in place of this type. */
  blocks: readonly string[]
  base?: { type: Type; by: Derivation } | undefined
  attributes: readonly Attribute[]
  anyAttribute?: XsdNamespaces | undefined
  /** The type of its text, if it has simple content. */
  text?: SimpleType | undefined
  particle?: Particle | undefined
  isMixed?: boolean
}

export type Type = SimpleType | ComplexType

export interface Attribute extends Component {
  name: Name
  /** For an attribute with a fixed value, the type allows only that value. */
  type: SimpleType
  isRequired: boolean
  isFixed: boolean
}

export interface Element extends Component {
  name: Name
  /** Resolves the type at the first call, because a type may contain an element of the same type. */
  type: () => Type
  /** Restricts the type of the element's text to the element's fixed value, if it has one. */
  constrain: (text: SimpleType) => SimpleType
  /** The value of an empty element: its `default` or `fixed` value. */
  whenEmpty: string | undefined
  /** Returns `whenEmpty` as a value of the given type. A qualified name becomes `{namespace}name`. */
  defaultFor: (text: SimpleType) => string | undefined
  isFixed: boolean
  isNillable: boolean
  isAbstract: boolean
  /** The element's `block` list: the kinds of derivation that must not replace it, and possibly `substitution`. */
  blocks: readonly string[]
}

export interface Occurrence {
  min: number
  max: number
}

export type Particle = Occurrence &
  (
    | { kind: 'element'; element: Element; documentation?: string | undefined }
    | { kind: 'any'; namespaces: XsdNamespaces }
    | { kind: 'sequence' | 'choice' | 'all'; parts: readonly Particle[]; name?: string | undefined }
  )

export const EVERY_NAMESPACE: XsdNamespaces = { not: [] }

/** `xs:anyType`, which is the type of an element that declares none. */
export const ANY_TYPE: ComplexType = {
  kind: 'complex',
  documentation: 'Any content, as xs:anyType allows.',
  blocks: [],
  attributes: [],
  anyAttribute: EVERY_NAMESPACE,
  particle: { kind: 'any', namespaces: EVERY_NAMESPACE, min: 0, max: Infinity },
  isMixed: true,
}
