import type { XsdFacets, XsdNamespaces } from '@fastify-conneg/model/internal'
import type { PatternFacets } from '@fastify-conneg/xml/internal'

// The components of a schema (XML Schema part 1, §2.2), with references followed and inherited parts filled in.

export interface Name {
  /** It is empty for a name without a namespace. */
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
  /** It is absent for an anonymous type, and for a built-in one. */
  name?: Name | undefined
  /** The built-in type by whose rules a text is normalized and checked first. */
  builtIn: string
  facets: Facets
  item?: SimpleType | undefined
  members?: readonly SimpleType[] | undefined
}

export interface ComplexType extends Component {
  kind: 'complex'
  name?: Name | undefined
  isAbstract?: boolean
  /** The derivations by which no type may stand in for this one. */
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
  /** With a fixed value as its only one. */
  type: SimpleType
  isRequired: boolean
  isFixed: boolean
}

export interface Element extends Component {
  name: Name
  /** It is resolved when it is first asked for, since a type may hold an element of that type. */
  type: () => Type
  /** Gives the type of its text with what the element adds: a fixed value as the only one. */
  constrain: (text: SimpleType) => SimpleType
  /** What an empty element stands for: its `default` or `fixed` value. */
  whenEmpty: string | undefined
  /** The same as a text of this type, in which a qualified name is `{namespace}name`. */
  defaultFor: (text: SimpleType) => string | undefined
  isFixed: boolean
  isNillable: boolean
  isAbstract: boolean
  /** The derivations, and `substitution`, by which nothing may stand in for it. */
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

/** The type of an element that has none. */
export const ANY_TYPE: ComplexType = {
  kind: 'complex',
  documentation: 'Any content, as xs:anyType allows.',
  blocks: [],
  attributes: [],
  anyAttribute: EVERY_NAMESPACE,
  particle: { kind: 'any', namespaces: EVERY_NAMESPACE, min: 0, max: Infinity },
  isMixed: true,
}
