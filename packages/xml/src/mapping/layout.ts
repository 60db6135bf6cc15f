import type { ArrayShape, ObjectShape, Property, Shape } from '@fastify-conneg/model'
import {
  acceptsOnlyStrings,
  badSchemaError,
  encodeXmlName,
  variantsOf,
  xmlHintsOf,
  XSI_NAMESPACE,
  type XmlNodeType,
} from '@fastify-conneg/model/internal/schema'
import {
  elementFormsOf,
  hasNoNode,
  isMixedContent,
  isOnlyNull,
  isSpaceSeparated,
  isTagProperty,
  isUnwrappedList,
  itemsOf,
  nameOf,
  namingBranchOf,
  type XmlName,
} from './names.js'

/** One declared property of an object, with its place in XML. */
export interface Field {
  property: Property
  /** `'any elements'` and `'any attributes'` are for properties with `x-any`. */
  place: XmlNodeType | 'any elements' | 'any attributes'
  /** The default name, which the `xml` keyword can override. For an attribute, the keyword is already applied. */
  name: XmlName
  /** Set if `place` is `'none'`: the object whose fields are placed directly in the parent's element. */
  group?: ObjectShape
  /** Set if the attribute or text is a space-separated list. */
  spaceSeparated?: ArrayShape | undefined
  /** Set for mixed content: the list that takes the parent's text as well as its own elements. */
  mixed?: ArrayShape | undefined
  /** True for `xsi:type`, whose value is a qualified name. */
  isXsiType?: boolean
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
export function groupKeyOf(group: string, key: string): string {
  return group + SEPARATOR + key
}

export function isTextField({ place }: Field): boolean {
  return place === 'text' || place === 'cdata'
}

/** Returns the layout of an object. Throws if two properties map to the same node. */
export function layoutOf(shape: ObjectShape): Layout {
  let layout = layouts.get(shape)
  if (!layout) layouts.set(shape, (layout = createLayout([...shape.properties.values()])))
  return layout
}

function createLayout(properties: readonly Property[]): Layout {
  const wanted = properties.filter(({ shape }) => !isTagProperty(shape)).map(fieldOf)
  const fields = wanted.some(({ group }) => group) ? withoutConflicts(wanted) : wanted
  const nodes = fields.flatMap(nodesOf)
  const holdsText = nodes.some((field) => isTextField(field) || field.mixed)
  const tags = properties.filter(({ shape }) => isTagProperty(shape))
  checkNameConflicts(nodes)
  const attributes = nodes.filter(({ place }) => place === 'attribute').map(({ name }) => name)
  let elements: XmlName[] | undefined
  let elementNames: Set<string> | undefined
  // The element names are computed on demand, because a large XSD has many types with hundreds of elements each.
  const declared = {
    attributes,
    get elements() {
      return (elements ??= nodes
        .filter(({ place }) => place === 'element')
        .flatMap((node) => [...usedNamesOf(node).values()].flat())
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
function withoutConflicts(wanted: readonly Field[]): readonly Field[] {
  if (haveNoConflict(wanted)) return wanted
  const fields = wanted.map((field) => (field.group ? ownNodeFieldOf(field.property) : field))
  for (const [index, field] of wanted.entries())
    if (field.group && haveNoConflict(fields.with(index, field))) fields[index] = field
  return fields
}

function haveNoConflict(fields: readonly Field[]): boolean {
  try {
    checkNameConflicts(fields.flatMap(nodesOf))
    return true
  } catch {
    return false
  }
}

/**
 * If an object has no node of its own and only one element, returns that element's field. It is the document's root.
 */
export function rootField(shape: Shape): Field | undefined {
  if (shape.kind !== 'object' || !hasNoNode(shape) || shape.nullable || shape.extras.length > 0)
    return undefined
  const [field, ...others] = layoutOf(shape).fields
  if (field?.place !== 'element' || others.length > 0) return undefined
  return variantsOf(field.property.shape).some(isUnwrappedList) ? undefined : field
}

export function nodesOf(field: Field): Field[] {
  const { group, property } = field
  if (!group) return [field]
  const isAlwaysPresent = property.required && !property.shape.nullable
  return layoutOf(group).nodes.map((node) => {
    const { name, required } = node.property
    const inner = {
      ...node.property,
      name: groupKeyOf(property.name, name),
      required: required && isAlwaysPresent,
    }
    return { ...node, property: inner }
  })
}

export function fieldOf(property: Property): Field {
  const group = groupOf(property)
  if (!group || isRecursiveGroup(group)) return ownNodeFieldOf(property)
  return { property, place: 'none', name: { local: encodeXmlName(property.name) }, group }
}

function ownNodeFieldOf(property: Property): Field {
  const variants = variantsOf(property.shape)
  const name = { local: encodeXmlName(property.name) }
  if (xmlHintsOf(property.shape).any) return wildcardFieldOf(property, name)
  const named = namingBranchOf(property.shape)
  const place = xmlHintsOf(property.shape).place ?? xmlHintsOf(named).place ?? 'element'
  if (place === 'element' || place === 'none')
    return { property, place: 'element', name, mixed: variants.filter(isUnwrappedList).find(isMixedContent) }
  if (variants.some((each) => each.kind === 'object' || (each.kind === 'array' && !isSpaceSeparated(each)))) {
    throw badSchemaError(
      `The property "${property.name}" is an object or array, which an XML ${place} node cannot hold. Make it an element, or give a list of scalars xml["x-list"].`,
    )
  }
  const spaceSeparated = variants.find((each): each is ArrayShape => isSpaceSeparated(each))
  if (place !== 'attribute') return { property, place, name, spaceSeparated }
  const own = nameOf(named, name)
  return {
    property,
    place,
    name: own,
    spaceSeparated,
    isXsiType: own.uri === XSI_NAMESPACE && own.local === 'type',
  }
}

function wildcardFieldOf(property: Property, name: XmlName): Field {
  const { shape } = property
  const isList = xmlHintsOf(shape).any === 'elements'
  const members =
    isList && shape.kind === 'array'
      ? itemsOf(shape)
      : !isList && shape.kind === 'object' && shape.properties.size === 0
        ? shape.extras.map((extra) => extra.shape)
        : []
  if (members.length === 0 || !members.every(acceptsOnlyStrings))
    throw badSchemaError(
      `The property "${property.name}" has xml["x-any"], so it must be a ${isList ? 'list' : 'record'} of strings.`,
    )
  return { property, place: isList ? 'any elements' : 'any attributes', name }
}

function groupOf({ shape }: Property): ObjectShape | undefined {
  if (!variantsOf(shape).some(hasNoNode)) return undefined
  const [group, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return group?.kind === 'object' && others.length === 0 && group.extras.length === 0 ? group : undefined
}

function isRecursiveGroup(group: ObjectShape): boolean {
  const groupsIn = ({ properties }: ObjectShape) =>
    [...properties.values()].flatMap((each) => groupOf(each) ?? [])
  const inner = new Set(groupsIn(group))
  for (const each of inner) for (const next of groupsIn(each)) inner.add(next)
  return inner.has(group)
}

/** The names of the nodes that a field takes. Each key describes a node for an error message. */
type UsedNames = ReadonlyMap<string, readonly XmlName[]>

const TEXT_NAMES: UsedNames = new Map([["the element's text", [{ local: '' }]]])
const elementNameCache = new WeakMap<Shape, Map<string, UsedNames>>()

function usedNamesOf(field: Field): UsedNames {
  const { place, name, property, mixed } = field
  if (place === 'attribute') return new Map([[`the attribute ${name.local}`, [name]]])
  if (place !== 'element') return isTextField(field) ? TEXT_NAMES : new Map()
  const known = elementNameCache.get(property.shape) ?? new Map<string, UsedNames>()
  if (known.has(name.local)) return known.get(name.local)!
  const claims = new Map(mixed && TEXT_NAMES)
  for (const { name: each, shape } of elementFormsOf(property.shape, name)) {
    const label = `the element <${each.local}>`
    const others = claims.get(label) ?? []
    const isNew = !others.some(({ uri, prefix }) => uri === each.uri && prefix === each.prefix)
    // Mixed content that has only text and a wildcard takes no element name.
    if (isNew && shape !== mixed) claims.set(label, [...others, each])
  }
  elementNameCache.set(property.shape, known.set(name.local, claims))
  return claims
}

/** Throws if two fields take the same node. */
function checkNameConflicts(fields: readonly Field[]): void {
  const all = fields.map((field) => ({ field, claims: usedNamesOf(field) }))
  // The loop skips the field with the most names, and only looks up the names of the other fields in it.
  const widest = all.reduce((most, each) => (each.claims.size > most!.claims.size ? each : most), all[0])
  const usersByLabel = new Map<string, typeof all>()
  for (const own of all.filter((each) => each !== widest))
    for (const [label, names] of own.claims) {
      const others = usersByLabel.get(label) ?? [widest!]
      const isSame = (other: XmlName) =>
        names.some((name) => !areDistinguishable(other, name, own.field.place))
      const conflicting = others.find(({ claims }) => claims.get(label)?.some(isSame))
      if (conflicting) {
        const [first, second] = all
          .filter((each) => each === conflicting || each === own)
          .map(({ field }) => field.property.name.replaceAll(SEPARATOR, '.'))
        throw badSchemaError(
          `The properties "${first}" and "${second}" both map to ${label}. Give one of them another xml.name.`,
        )
      }
      usersByLabel.set(label, [...others, own])
    }
}

/**
 * Whether two nodes with the same local name can be distinguished. An element without a namespace may inherit the
 * default one, so it differs from another element only if one of the two has a prefix.
 */
function areDistinguishable(a: XmlName, b: XmlName, place: Field['place']): boolean {
  if (a.uri === b.uri) return false
  return (
    place === 'attribute' ||
    (a.uri !== undefined && b.uri !== undefined) ||
    (a.prefix ?? b.prefix) !== undefined
  )
}
