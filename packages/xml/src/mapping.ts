import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { defaultName, hintsOf, NO_HINTS, variantsOf } from '@fastify-conneg/model/internal'

/** The name of an element or attribute. Without a `uri`, it is matched in any namespace. */
export interface XmlName {
  local: string
  uri?: string | undefined
  prefix?: string | undefined
  /** True for a record's key, which no `xml.name` of the value's schema may replace. */
  fixed?: boolean
  /** True if it comes from the data, which can make it any length. */
  isKey?: boolean
}

/** The name of a value of `shape`: what its hints say, and for the rest what its place gives it. */
export function nameOf(shape: Shape, given: XmlName): XmlName {
  const { name, uri, prefix } = hintsOf(shape)
  if (given.fixed || (name === undefined && uri === undefined && prefix === undefined)) return given
  const local = name ?? given.local
  return uri === undefined && prefix === undefined ? { ...given, local } : { ...given, local, uri, prefix }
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
  return { local: item ? defaultName(item, 'item') : 'item', uri: list.uri, prefix: list.prefix }
}

export function rootName(shape: Shape, isList: boolean): XmlName {
  return { local: defaultName(shape, isList ? 'items' : 'response') }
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

export function holdsScalars(shape: Shape): boolean {
  return variantsOf(shape).every(({ kind }) => kind === 'scalar')
}

/** Whether a property of this shape is written as one element for each item. */
export function isRepeated(shape: Shape): shape is ArrayShape {
  return shape.kind === 'array' && !hintsOf(shape).wrapped && !isSpaced(shape)
}

/** Whether a list is one text, with spaces between its items. */
export function isSpaced(shape: Shape): boolean {
  return shape.kind === 'array' && hintsOf(shape).spaced
}

/** Whether a value has no node of its own. For a list that only says that it is not wrapped. */
export function makesNoNode(shape: Shape): boolean {
  return hintsOf(shape).place === 'none' && shape.kind !== 'array' && !isOnlyNull(shape)
}

/** Whether a property is a constant that follows from its object's element, and has no node of its own. */
export function isTag(shape: Shape): boolean {
  return shape.kind === 'scalar' && 'const' in shape.keywords && hintsOf(shape).place === 'none'
}

export function itemsOf({ tuple, items }: ArrayShape): readonly Shape[] {
  return items ? [...tuple, items] : tuple
}

/** Whether an item of mixed content is text. */
export function isTextBranch(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.types.includes('string') && hintsOf(shape).place === 'text'
}

const mixedLists = new WeakMap<Shape, boolean>()

/** Whether a list's items are texts and elements, in the order in which they stand in one element. */
export function isMixed(shape: Shape): boolean {
  if (shape.kind !== 'array') return false
  let mixed = mixedLists.get(shape)
  if (mixed === undefined) {
    const variants = itemsOf(shape)
      .flatMap(variantsOf)
      .filter((variant) => !isOnlyNull(variant))
    mixed = !isSpaced(shape) && variants.some(isTextBranch) && !variants.every(isTextBranch)
    mixedLists.set(shape, mixed)
  }
  return mixed
}

/** The name of the one element that stands for a null property. */
export function nullName(shape: Shape, given: XmlName): XmlName {
  const named = standIn(shape)
  if (!isRepeated(named)) return nameOf(named, given)
  const item = isMixed(named)
    ? itemsOf(named)
        .flatMap(variantsOf)
        .find((variant) => !isTextBranch(variant) && !isOnlyNull(variant))
    : itemsOf(named)[0]
  return item ? nameOf(standIn(item), repeatedName(named, given)) : repeatedName(named, given)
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
    return itemsOf(variant)
      .flatMap((item) => itemAppearances(item, repeatedName(variant, given)))
      .filter((each) => !(isMixed(variant) && isTextBranch(each.shape)) && !hintsOf(each.shape).any)
      .map((each) => ({ ...each, list: variant }))
  })
  return appearances.length > 0 ? appearances : [{ name: given, shape }]
}

function itemAppearances(item: Shape, given: XmlName): Appearance[] {
  return variantsOf(item).map((variant) => ({
    name: nameOf(isOnlyNull(variant) ? standIn(item) : variant, given),
    shape: variant,
  }))
}
