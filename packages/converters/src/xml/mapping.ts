import type { ArrayShape, ObjectShape, Property, Shape } from '@fastify-conneg/model'
import { connegError, isObject, variantsOf } from '@fastify-conneg/model/internal'
import { encodeName, isName, XML_NAMESPACE, XMLNS_NAMESPACE } from './names.js'

/** The name of an element or attribute. Without a `uri`, it is matched in any namespace. */
export interface XmlName {
  local: string
  uri?: string | undefined
  prefix?: string | undefined
  /** True for a record's key, which no `xml.name` of the value's schema may replace. */
  fixed?: boolean
}

export type Place = 'element' | 'attribute' | 'text' | 'cdata'

/** OpenAPI's `xml` keyword. */
interface Hints {
  name: string | undefined
  uri: string | undefined
  prefix: string | undefined
  place: Place | undefined
  wrapped: boolean
}

const NO_HINTS: Hints = {
  name: undefined,
  uri: undefined,
  prefix: undefined,
  place: undefined,
  wrapped: false,
}
const parsedHints = new WeakMap<object, Hints>()

export function badMapping(message: string): Error {
  return connegError('FST_CONNEG_BAD_SCHEMA', message)
}

export function hintsOf({ keywords: { xml } }: Shape): Hints {
  if (!isObject(xml)) return NO_HINTS
  if (!parsedHints.has(xml)) parsedHints.set(xml, parseHints(xml))
  return parsedHints.get(xml)!
}

function parseHints(xml: Record<string, unknown>): Hints {
  const { namespace, attribute, wrapped, nodeType } = xml
  const [, ownPrefix, name] =
    typeof xml.name === 'string' ? /^(?:([^:]*):)?([^]*)$/.exec(xml.name)! : [undefined, undefined, xml.name]
  const prefix = xml.prefix ?? ownPrefix
  for (const [member, value] of Object.entries({ name, prefix })) {
    if (value !== undefined && (!isName(value) || value === 'xmlns')) {
      throw badMapping(
        `xml.${member} is ${JSON.stringify(xml[member] ?? xml.name)}, which is no XML name. Use letters, digits, "-", "_" and ".".`,
      )
    }
  }
  if (namespace !== undefined && (typeof namespace !== 'string' || namespace === XMLNS_NAMESPACE))
    throw badMapping('xml.namespace must be a URI.')
  if (
    ![undefined, 'element', 'attribute', 'text', 'cdata', 'none'].includes(nodeType as string | undefined)
  ) {
    throw badMapping(`xml.nodeType is ${JSON.stringify(nodeType)}. Use element, attribute, text or cdata.`)
  }
  const reserved = prefix === 'xml' || namespace === XML_NAMESPACE
  return {
    name: name as string | undefined,
    uri: reserved ? XML_NAMESPACE : namespace,
    prefix: reserved ? 'xml' : (prefix as string | undefined),
    place:
      attribute === true ? 'attribute' : nodeType === 'none' ? undefined : (nodeType as Place | undefined),
    wrapped: wrapped === true || nodeType === 'element',
  }
}

/** The name of a value of `shape`: what its hints say, and for the rest what its place gives it. */
export function nameOf(shape: Shape, given: XmlName): XmlName {
  const { name, uri, prefix } = hintsOf(shape)
  if (given.fixed || (name === undefined && uri === undefined && prefix === undefined)) return given
  const local = name ?? given.local
  return uri === undefined && prefix === undefined ? { ...given, local } : { local, uri, prefix }
}

/** The name that a list's items take unless they have their own. OpenAPI ignores the name of a list that is not wrapped. */
export function repeatedName(list: ArrayShape, given: XmlName): XmlName {
  return given.fixed ? given : { ...nameOf(list, given), local: given.local }
}

/** The name that the items in a wrapper take unless they have their own. */
export function wrappedName(wrapper: XmlName): XmlName {
  return { ...wrapper, fixed: false }
}

/** The name of the items of a list that is no property: the root, or a list in a list. */
export function innerName(list: XmlName, item?: Shape): XmlName {
  return { local: (item && titleOf(item)) ?? 'item', uri: list.uri, prefix: list.prefix }
}

function titleOf({ keywords: { $id, title } }: Shape): string | undefined {
  return [$id, title].find((text) => isName(text) && text !== 'xmlns') as string | undefined
}

export function rootName(shape: Shape, isList: boolean): XmlName {
  return { local: titleOf(shape) ?? (isList ? 'items' : 'response') }
}

/** The branch that names a null: where the null has no hints, the one that it stands in for. */
export function standIn(shape: Shape): Shape {
  if (shape.kind !== 'union') return shape
  const variants = variantsOf(shape)
  return (
    variants.find((variant) => hintsOf(variant) !== NO_HINTS && !isOnlyNull(variant)) ??
    variants.find((variant) => !isOnlyNull(variant)) ??
    shape
  )
}

export function isOnlyNull(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.types.length === 0
}

/** Whether a property of this shape is written as one element for each item. */
export function isRepeated(shape: Shape): shape is ArrayShape {
  return shape.kind === 'array' && !hintsOf(shape).wrapped
}

/** The name of the one element that stands for a null property. */
export function nullName(shape: Shape, given: XmlName): XmlName {
  const named = standIn(shape)
  if (!isRepeated(named)) return nameOf(named, given)
  const item = named.tuple[0] ?? named.items
  return item ? nameOf(standIn(item), repeatedName(named, given)) : repeatedName(named, given)
}

/** One declared property of an object, with its place in XML. */
export interface Field {
  property: Property
  place: Place
  /** The name that it has unless its hints give another. An attribute's are applied already. */
  name: XmlName
}

/** One element that a property can appear as. */
export interface Appearance {
  name: XmlName
  shape: Shape
  /** The list of which the element is one item, if it is. */
  list?: ArrayShape
}

export function appearancesOf(shape: Shape, given: XmlName): Appearance[] {
  if (shape.kind !== 'union' && shape.kind !== 'array') return [{ name: nameOf(shape, given), shape }]
  const appearances = variantsOf(shape).flatMap((variant): Appearance[] => {
    if (isOnlyNull(variant)) return [{ name: nullName(shape, given), shape: variant }]
    if (!isRepeated(variant)) return [{ name: nameOf(variant, given), shape: variant }]
    const items = variant.items ? [...variant.tuple, variant.items] : variant.tuple
    return items
      .flatMap((item) => itemAppearances(item, repeatedName(variant, given)))
      .map((each) => ({ ...each, list: variant }))
  })
  return appearances.length > 0 ? appearances : [{ name: given, shape }]
}

export function itemAppearances(item: Shape, given: XmlName): Appearance[] {
  return variantsOf(item).map((variant) => ({
    name: nameOf(isOnlyNull(variant) ? standIn(item) : variant, given),
    shape: variant,
  }))
}

export interface Layout {
  fields: readonly Field[]
  /** The local names of the elements that the declared properties take. */
  elementNames: ReadonlySet<string>
}

const layouts = new WeakMap<ObjectShape, Layout>()

/** Places an object's properties. Throws where they cannot be told apart. */
export function layoutOf(shape: ObjectShape): Layout {
  let layout = layouts.get(shape)
  if (!layout) {
    const fields = [...shape.properties.values()].map(fieldOf)
    layouts.set(shape, (layout = { fields, elementNames: claimNames(fields) }))
  }
  return layout
}

export function fieldOf(property: Property): Field {
  const named = standIn(property.shape)
  const place = hintsOf(property.shape).place ?? hintsOf(named).place ?? 'element'
  const name = { local: encodeName(property.name) }
  if (
    place !== 'element' &&
    variantsOf(property.shape).some(({ kind }) => kind === 'object' || kind === 'array')
  ) {
    throw badMapping(
      `The property "${property.name}" is an object or array, which an XML ${place} node cannot hold. Make it an element.`,
    )
  }
  return { property, place, name: place === 'attribute' ? nameOf(named, name) : name }
}

function claimNames(fields: readonly Field[]): Set<string> {
  const claims = new Map<string, { field: Field; name: XmlName }[]>()
  const elementNames = new Set<string>()
  for (const field of fields) {
    const { place, property } = field
    const names =
      place === 'element' ? appearancesOf(property.shape, field.name).map(({ name }) => name) : [field.name]
    for (const name of names) {
      const label =
        place === 'element'
          ? `the element <${name.local}>`
          : place === 'attribute'
            ? `the attribute ${name.local}`
            : "the element's text"
      const others = claims.get(label) ?? []
      const rival = others.find(
        (other) =>
          other.field !== field &&
          (place === 'text' || place === 'cdata' || !differ(other.name, name, place)),
      )
      if (rival)
        throw badMapping(
          `The properties "${rival.field.property.name}" and "${property.name}" both map to ${label}. Give one of them another xml.name.`,
        )
      claims.set(label, [...others, { field, name }])
      if (place === 'element') elementNames.add(name.local)
    }
  }
  return elementNames
}

/** An element without a namespace may inherit the default one, so only a prefix sets another apart from it. */
function differ(a: XmlName, b: XmlName, place: Place): boolean {
  if (a.uri === b.uri) return false
  return (
    place === 'attribute' ||
    (a.uri !== undefined && b.uri !== undefined) ||
    (a.prefix ?? b.prefix) !== undefined
  )
}
