import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { defaultXmlName, NO_XML_HINTS, variantsOf, xmlHintsOf } from '@fastify-conneg/model/internal/schema'

// The basic rules that map a shape to XML: which name a value gets, and which kind of node it becomes.

/** The name of an element or attribute. Without a `uri`, it is matched in any namespace. */
export interface XmlName {
  local: string
  uri?: string | undefined
  prefix?: string | undefined
  /** True for a record's key. An `xml.name` in the value's schema must not replace it. */
  fixed?: boolean
  /** True if the name comes from the data, and can therefore have any length. */
  isKey?: boolean
}

/**
 * Returns the name for a value of `shape`. Any part that the `xml` keyword does not set comes from `fallbackName`.
 */
export function nameOf(shape: Shape, fallbackName: XmlName): XmlName {
  const { name, uri, prefix } = xmlHintsOf(shape)
  if (fallbackName.fixed || (name === undefined && uri === undefined && prefix === undefined))
    return fallbackName
  const local = name ?? fallbackName.local
  return uri === undefined && prefix === undefined
    ? { ...fallbackName, local }
    : { ...fallbackName, local, uri, prefix }
}

/** Returns the default name for the items of an unwrapped list. OpenAPI ignores the `xml.name` of such a list. */
export function unwrappedItemName(list: ArrayShape, fallbackName: XmlName): XmlName {
  return fallbackName.fixed ? fallbackName : { ...nameOf(list, fallbackName), local: fallbackName.local }
}

/** Returns the default name for the items of a wrapped list. */
export function wrappedItemName(wrapper: XmlName): XmlName {
  return { ...wrapper, fixed: false }
}

/** Returns the default name for the items of a list that is not a property: a root, or a list inside a list. */
export function nestedItemName(list: XmlName, item?: Shape): XmlName {
  return { local: item ? defaultXmlName(item, 'item') : 'item', uri: list.uri, prefix: list.prefix }
}

export function rootName(shape: Shape, isList: boolean): XmlName {
  return { local: defaultXmlName(shape, isList ? 'items' : 'response') }
}

/**
 * Returns the branch of a union that a null takes its element name from. This is the first non-null branch with an
 * `xml` keyword, or else the first non-null branch.
 */
export function namingBranchOf(shape: Shape): Shape {
  if (shape.kind !== 'union') return shape
  const variants = variantsOf(shape)
  return (
    variants.find((variant) => xmlHintsOf(variant) !== NO_XML_HINTS && !isOnlyNull(variant)) ??
    variants.find((variant) => !isOnlyNull(variant)) ??
    shape
  )
}

export function isOnlyNull(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.types.length === 0
}

export function holdsScalars(shape: Shape): boolean {
  return variantsOf(shape).every(({ kind }) => kind === 'scalar')
}

/** Whether a property of this shape is written as one element for each item. */
export function isUnwrappedList(shape: Shape): shape is ArrayShape {
  return shape.kind === 'array' && !xmlHintsOf(shape).wrapped && !isSpaceSeparated(shape)
}

/** Whether a list is written as one text, with spaces between its items (`x-list`). */
export function isSpaceSeparated(shape: Shape): boolean {
  return shape.kind === 'array' && xmlHintsOf(shape).isSpaceSeparated
}

/** Whether a value has no node of its own. On a list, `nodeType: 'none'` only means that the list is not wrapped. */
export function hasNoNode(shape: Shape): boolean {
  return xmlHintsOf(shape).place === 'none' && shape.kind !== 'array' && !isOnlyNull(shape)
}

/** Whether a property is a tag: a `const` that has no node, because its value follows from its object's element. */
export function isTagProperty(shape: Shape): boolean {
  return shape.kind === 'scalar' && 'const' in shape.keywords && xmlHintsOf(shape).place === 'none'
}

export function itemsOf({ tuple, items }: ArrayShape): readonly Shape[] {
  return items ? [...tuple, items] : tuple
}

/** Whether an item of mixed content is text. */
export function isTextBranch(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.types.includes('string') && xmlHintsOf(shape).place === 'text'
}

const mixedLists = new WeakMap<Shape, boolean>()

/** Whether a list is mixed content: its items are the texts and the children of one element, in document order. */
export function isMixedContent(shape: Shape): boolean {
  if (shape.kind !== 'array') return false
  let mixed = mixedLists.get(shape)
  if (mixed === undefined) {
    const variants = itemsOf(shape)
      .flatMap(variantsOf)
      .filter((variant) => !isOnlyNull(variant))
    mixed = !isSpaceSeparated(shape) && variants.some(isTextBranch) && !variants.every(isTextBranch)
    mixedLists.set(shape, mixed)
  }
  return mixed
}

/** Returns the name of the `xsi:nil` element that is written for a null property. */
export function nullName(shape: Shape, fallbackName: XmlName): XmlName {
  const named = namingBranchOf(shape)
  if (!isUnwrappedList(named)) return nameOf(named, fallbackName)
  const item = isMixedContent(named)
    ? itemsOf(named)
        .flatMap(variantsOf)
        .find((variant) => !isTextBranch(variant) && !isOnlyNull(variant))
    : itemsOf(named)[0]
  return item
    ? nameOf(namingBranchOf(item), unwrappedItemName(named, fallbackName))
    : unwrappedItemName(named, fallbackName)
}

/** One of the elements that a property can be written as. A union can have several. */
export interface ElementForm {
  name: XmlName
  shape: Shape
  /** Set if the element is one item of this list. */
  list?: ArrayShape
}

export function elementFormsOf(shape: Shape, fallbackName: XmlName): ElementForm[] {
  if (shape.kind !== 'union' && shape.kind !== 'array') return [{ name: nameOf(shape, fallbackName), shape }]
  const forms = variantsOf(shape).flatMap((variant): ElementForm[] => {
    if (isOnlyNull(variant)) return [{ name: nullName(shape, fallbackName), shape: variant }]
    if (!isUnwrappedList(variant)) return [{ name: nameOf(variant, fallbackName), shape: variant }]
    return itemsOf(variant)
      .flatMap((item) => itemFormsOf(item, unwrappedItemName(variant, fallbackName)))
      .filter((each) => !(isMixedContent(variant) && isTextBranch(each.shape)) && !xmlHintsOf(each.shape).any)
      .map((each) => ({ ...each, list: variant }))
  })
  return forms.length > 0 ? forms : [{ name: fallbackName, shape }]
}

function itemFormsOf(item: Shape, fallbackName: XmlName): ElementForm[] {
  return variantsOf(item).map((variant) => ({
    name: nameOf(isOnlyNull(variant) ? namingBranchOf(item) : variant, fallbackName),
    shape: variant,
  }))
}
