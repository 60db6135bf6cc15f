import type { ArrayShape, ObjectShape, Property, Shape } from '@fastify-conneg/model'
import {
  badMapping,
  encodeName,
  hintsOf,
  isText,
  variantsOf,
  XSI_NAMESPACE,
  type XmlPlace,
} from '@fastify-conneg/model/internal'
import {
  appearancesOf,
  isMixed,
  isOnlyNull,
  isRepeated,
  isSpaced,
  isTag,
  itemsOf,
  makesNoNode,
  nameOf,
  standIn,
  type XmlName,
} from './mapping.js'

/** One declared property of an object, with its place in XML. */
export interface Field {
  property: Property
  /** `'any elements'` and `'any attributes'` are for properties with `x-any`. */
  place: XmlPlace | 'any elements' | 'any attributes'
  /** The default name, which the `xml` keyword can override. For an attribute, the keyword is already applied. */
  name: XmlName
  /** Set if `place` is `'none'`: the object whose fields are placed directly in the parent's element. */
  group?: ObjectShape
  /** Set if the attribute or text is a space-separated list. */
  spaced?: ArrayShape | undefined
  /** Set for mixed content: the list that takes the parent's text as well as its own elements. */
  mixed?: ArrayShape | undefined
  /** True for `xsi:type`, whose value is a qualified name. */
  isType?: boolean
}

/** Says which attribute, element or text each property of an object maps to. Readers and writers share it. */
export interface Layout {
  fields: readonly Field[]
  /** Like `fields`, but each group is replaced by its own fields, whose keys come from `groupKeyOf`. */
  nodes: readonly Field[]
  /** The local names of the elements that the declared properties take. */
  elementNames: ReadonlySet<string>
  /** True if the text of the object's element is data. */
  holdsText: boolean
  /** The tag properties (see `isTagProperty`). They have no node, so they are not in `fields`. */
  tags: readonly Property[]
  /** The names of the declared nodes. A node under `x-any` must not have one of them. */
  declared: { elements: readonly XmlName[]; attributes: readonly XmlName[] }
}

const SEPARATOR = '\0'
const layouts = new WeakMap<ObjectShape, Layout>()

/** Returns the key under which a group's property is stored among the properties of the group's parent. */
export function pathOf(group: string, key: string): string {
  return group + SEPARATOR + key
}

export function isTextual({ place }: Field): boolean {
  return place === 'text' || place === 'cdata'
}

/** Returns the layout of an object. Throws if two properties map to the same node. */
export function layoutOf(shape: ObjectShape): Layout {
  let layout = layouts.get(shape)
  if (!layout) layouts.set(shape, (layout = arrange([...shape.properties.values()])))
  return layout
}

function arrange(properties: readonly Property[]): Layout {
  const wanted = properties.filter(({ shape }) => !isTag(shape)).map(fieldOf)
  const fields = wanted.some(({ group }) => group) ? withoutClashes(wanted) : wanted
  const nodes = fields.flatMap(nodesOf)
  const holdsText = nodes.some((field) => isTextual(field) || field.mixed)
  const tags = properties.filter(({ shape }) => isTag(shape))
  checkNames(nodes)
  const attributes = nodes.filter(({ place }) => place === 'attribute').map(({ name }) => name)
  let elements: XmlName[] | undefined
  let elementNames: Set<string> | undefined
  // The element names are computed on demand, because a large XSD has many types with hundreds of elements each.
  const declared = {
    attributes,
    get elements() {
      return (elements ??= nodes
        .filter(({ place }) => place === 'element')
        .flatMap((node) => [...claimsOf(node).values()].flat())
        .filter(({ local }) => local !== ''))
    },
  }
  return {
    fields,
    nodes,
    holdsText,
    tags,
    declared,
    get elementNames() {
      return (elementNames ??= new Set(declared.elements.map(({ local }) => local)))
    },
  }
}

/** A group keeps an element of its own if its nodes would conflict with the parent's other nodes. */
function withoutClashes(wanted: readonly Field[]): readonly Field[] {
  if (canStandTogether(wanted)) return wanted
  const fields = wanted.map((field) => (field.group ? ownNodeOf(field.property) : field))
  for (const [index, field] of wanted.entries())
    if (field.group && canStandTogether(fields.with(index, field))) fields[index] = field
  return fields
}

function canStandTogether(fields: readonly Field[]): boolean {
  try {
    checkNames(fields.flatMap(nodesOf))
    return true
  } catch {
    return false
  }
}

/**
 * If an object has no node of its own and only one element, returns that element's field. It is the document's root.
 */
export function rootField(shape: Shape): Field | undefined {
  if (shape.kind !== 'object' || !makesNoNode(shape) || shape.nullable || shape.extras.length > 0)
    return undefined
  const [field, ...others] = layoutOf(shape).fields
  if (field?.place !== 'element' || others.length > 0) return undefined
  return variantsOf(field.property.shape).some(isRepeated) ? undefined : field
}

export function nodesOf(field: Field): Field[] {
  const { group, property } = field
  if (!group) return [field]
  const isThere = property.required && !property.shape.nullable
  return layoutOf(group).nodes.map((node) => {
    const { name, required } = node.property
    const inner = { ...node.property, name: pathOf(property.name, name), required: required && isThere }
    return { ...node, property: inner }
  })
}

export function fieldOf(property: Property): Field {
  const group = groupOf(property)
  if (!group || holdsItself(group)) return ownNodeOf(property)
  return { property, place: 'none', name: { local: encodeName(property.name) }, group }
}

function ownNodeOf(property: Property): Field {
  const variants = variantsOf(property.shape)
  const name = { local: encodeName(property.name) }
  if (hintsOf(property.shape).any) return wildcardOf(property, name)
  const named = standIn(property.shape)
  const place = hintsOf(property.shape).place ?? hintsOf(named).place ?? 'element'
  if (place === 'element' || place === 'none')
    return { property, place: 'element', name, mixed: variants.filter(isRepeated).find(isMixed) }
  if (variants.some((each) => each.kind === 'object' || (each.kind === 'array' && !isSpaced(each)))) {
    throw badMapping(
      `The property "${property.name}" is an object or array, which an XML ${place} node cannot hold. Make it an element, or give a list of scalars xml["x-list"].`,
    )
  }
  const spaced = variants.find((each): each is ArrayShape => isSpaced(each))
  if (place !== 'attribute') return { property, place, name, spaced }
  const own = nameOf(named, name)
  return { property, place, name: own, spaced, isType: own.uri === XSI_NAMESPACE && own.local === 'type' }
}

function wildcardOf(property: Property, name: XmlName): Field {
  const { shape } = property
  const isList = hintsOf(shape).any === 'elements'
  const members =
    isList && shape.kind === 'array'
      ? itemsOf(shape)
      : !isList && shape.kind === 'object' && shape.properties.size === 0
        ? shape.extras.map((extra) => extra.shape)
        : []
  if (members.length === 0 || !members.every(isText))
    throw badMapping(
      `The property "${property.name}" has xml["x-any"], so it must be a ${isList ? 'list' : 'record'} of strings.`,
    )
  return { property, place: isList ? 'any elements' : 'any attributes', name }
}

function groupOf({ shape }: Property): ObjectShape | undefined {
  if (!variantsOf(shape).some(makesNoNode)) return undefined
  const [group, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return group?.kind === 'object' && others.length === 0 && group.extras.length === 0 ? group : undefined
}

function holdsItself(group: ObjectShape): boolean {
  const groupsIn = ({ properties }: ObjectShape) =>
    [...properties.values()].flatMap((each) => groupOf(each) ?? [])
  const inner = new Set(groupsIn(group))
  for (const each of inner) for (const next of groupsIn(each)) inner.add(next)
  return inner.has(group)
}

/** The names of the nodes that a field takes. Each key describes a node for an error message. */
type Claims = ReadonlyMap<string, readonly XmlName[]>

const TEXT: Claims = new Map([["the element's text", [{ local: '' }]]])
const elementClaims = new WeakMap<Shape, Map<string, Claims>>()

function claimsOf(field: Field): Claims {
  const { place, name, property, mixed } = field
  if (place === 'attribute') return new Map([[`the attribute ${name.local}`, [name]]])
  if (place !== 'element') return isTextual(field) ? TEXT : new Map()
  const known = elementClaims.get(property.shape) ?? new Map<string, Claims>()
  if (known.has(name.local)) return known.get(name.local)!
  const claims = new Map(mixed && TEXT)
  for (const { name: each, shape } of appearancesOf(property.shape, name)) {
    const label = `the element <${each.local}>`
    const others = claims.get(label) ?? []
    const isNew = !others.some(({ uri, prefix }) => uri === each.uri && prefix === each.prefix)
    // Mixed content that has only text and a wildcard takes no element name.
    if (isNew && shape !== mixed) claims.set(label, [...others, each])
  }
  elementClaims.set(property.shape, known.set(name.local, claims))
  return claims
}

/** Throws if two fields take the same node. */
function checkNames(fields: readonly Field[]): void {
  const all = fields.map((field) => ({ field, claims: claimsOf(field) }))
  // The loop skips the field with the most names, and only looks up the names of the other fields in it.
  const widest = all.reduce((most, each) => (each.claims.size > most!.claims.size ? each : most), all[0])
  const claimants = new Map<string, typeof all>()
  for (const own of all.filter((each) => each !== widest))
    for (const [label, names] of own.claims) {
      const others = claimants.get(label) ?? [widest!]
      const isSame = (other: XmlName) => names.some((name) => !differ(other, name, own.field.place))
      const rival = others.find(({ claims }) => claims.get(label)?.some(isSame))
      if (rival) {
        const [first, second] = all
          .filter((each) => each === rival || each === own)
          .map(({ field }) => field.property.name.replaceAll(SEPARATOR, '.'))
        throw badMapping(
          `The properties "${first}" and "${second}" both map to ${label}. Give one of them another xml.name.`,
        )
      }
      claimants.set(label, [...others, own])
    }
}

/**
 * Whether two nodes with the same local name can be distinguished. An element without a namespace may inherit the
 * default one, so it differs from another element only if one of the two has a prefix.
 */
function differ(a: XmlName, b: XmlName, place: Field['place']): boolean {
  if (a.uri === b.uri) return false
  return (
    place === 'attribute' ||
    (a.uri !== undefined && b.uri !== undefined) ||
    (a.prefix ?? b.prefix) !== undefined
  )
}
