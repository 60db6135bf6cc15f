import { connegError } from '../errors.js'
import { keywordValues } from '../schema/merge.js'
import { originOf } from '../schema/model.js'
import { childrenOf, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { ObjectShape, Property, Shape } from '../schema/shape.js'

// A projection decides which properties a client can see. The `x-projections` tag of a property lists the projections
// that show it.

type DeclaredProjections = Readonly<Record<string, readonly string[]>>

/** Returns a projection's name together with the names of all the projections that it includes. */
export function expandProjection(declared: DeclaredProjections, name: string | undefined): Set<string> {
  const included = new Set(name === undefined ? [] : [name])
  for (const next of included) {
    if (!Object.hasOwn(declared, next)) {
      const names = Object.keys(declared).join(', ') || 'none'
      throw connegError(
        'FST_CONNEG_UNKNOWN_PROJECTION',
        `The projection "${next}" is not in the "projections" option (declared: ${names}).`,
      )
    }
    for (const inner of declared[next]!) included.add(inner)
  }
  return included
}

/**
 * Returns the shapes whose keywords can hide a property: its own shape, its branches and its items. The property is
 * hidden if any of them is.
 */
export function shapesThatCanHide(shape: Shape): Shape[] {
  const shapes = new Set([shape])
  for (const next of shapes)
    if (next.kind !== 'object') for (const child of childrenOf(next)) shapes.add(child)
  return [...shapes]
}

function tagListsOf(shape: Shape): string[][] {
  if (shape.keywords['x-projections'] === undefined) return []
  return keywordValues(originOf(shape)?.parts ?? [], 'x-projections').map((tags) => [tags].flat().map(String))
}

/** Whether a property of this shape is hidden when just the projections in `active` apply. */
export function isHidden(shape: Shape, active: ReadonlySet<string>, side: 'input' | 'output'): boolean {
  return shapesThatCanHide(shape).some(
    (each) =>
      (side === 'output' && each.keywords.writeOnly === true) ||
      tagListsOf(each).some((tags) => !tags.some((tag) => active.has(tag))),
  )
}

/** Returns every projection name in the tags inside a shape, or `undefined` if it has no tags. */
export function projectionNamesIn(root: Shape): string[] | undefined {
  const lists = [...reachableFrom(root)].flatMap(tagListsOf)
  return lists.length > 0 ? lists.flat() : undefined
}

/** Whether anything inside a shape is tagged or `writeOnly`. */
export function mayHide(root: Shape): boolean {
  return [...reachableFrom(root)].some(
    ({ keywords }) => keywords.writeOnly === true || keywords['x-projections'] !== undefined,
  )
}

/** Returns a copy of the shape without the hidden properties. If nothing is hidden, returns the same object. */
export function project(root: Shape, active: ReadonlySet<string>, side: 'input' | 'output'): Shape {
  if (!mayHide(root)) return root
  const shapes = [...reachableFrom(root)]
  const hides = (shape: Shape) => isHidden(shape, active, side)
  if (!shapes.some((shape) => shape.kind === 'object' && childrenOf(shape).some(hides))) return root

  const copies = new Map(shapes.map((shape) => [shape, { ...shape }]))
  const copyOf = (shape: Shape) => copies.get(shape)!
  for (const [shape, copy] of copies) originals.set(copy, shape)
  for (const copy of copies.values()) {
    if (copy.kind === 'union') copy.branches = copy.branches.map(copyOf)
    else if (copy.kind === 'array')
      Object.assign(copy, { tuple: copy.tuple.map(copyOf), items: copy.items && copyOf(copy.items) })
    else if (copy.kind === 'object') projectMembers(copy, hides, copyOf)
  }
  if (side === 'input') for (const copy of copies.values()) if (copy.kind === 'union') shareHidden(copy)
  return copyOf(root)
}

const originals = new WeakMap<Shape, Shape>()

/** Returns the original of a projected shape, which still has the hidden properties. */
export function unprojected(shape: Shape): Shape {
  return originals.get(shape) ?? shape
}

const hiddenProperties = new WeakMap<ObjectShape, readonly Property[]>()

/** Returns the properties that a projected shape hides. A reader needs them to recognise their names in its format. */
export function hiddenPropertiesOf(shape: ObjectShape): readonly Property[] {
  return hiddenProperties.get(shape) ?? []
}

function hide(shape: ObjectShape, properties: readonly Property[]): void {
  hiddenProperties.set(shape, [...hiddenPropertiesOf(shape), ...properties])
  shape.hidden = new Set(hiddenPropertiesOf(shape).map(({ name }) => name))
}

function projectMembers(
  shape: ObjectShape,
  hides: (shape: Shape) => boolean,
  copyOf: (shape: Shape) => Shape,
): void {
  const extras = shape.extras.map((extra) => ({
    ...extra,
    shape: copyOf(extra.shape),
    hidden: hides(extra.shape),
  }))
  // Every matching pattern applies to a key. A hidden pattern therefore takes priority over other patterns and over a
  // declared property.
  const hiddenPatterns = extras.filter(({ pattern, hidden }) => pattern && hidden)
  const isHiddenProperty = ({ name, shape: member }: Property) =>
    hides(member) || hiddenPatterns.some(({ pattern }) => pattern!.test(name))
  const all = [...shape.properties.values()]
  hide(shape, all.filter(isHiddenProperty))
  shape.properties = new Map(
    all
      .filter(({ name }) => !shape.hidden.has(name))
      .map((property) => [property.name, { ...property, shape: copyOf(property.shape) }]),
  )
  shape.extras = [...hiddenPatterns, ...extras.filter((extra) => !hiddenPatterns.includes(extra))]
}

/**
 * Hides each branch's hidden properties in all the branches that do not declare them, so that they cannot affect which
 * branch is chosen.
 */
function shareHidden(union: Shape): void {
  const objects = variantsOf(union).filter((variant) => variant.kind === 'object')
  const hidden = objects.flatMap(hiddenPropertiesOf)
  for (const object of objects)
    for (const property of hidden)
      if (!object.properties.has(property.name) && !object.hidden.has(property.name)) hide(object, [property])
}

/** Whether a projected shape hides anything, at any depth. */
export function hidesAnything(root: Shape): boolean {
  for (const shape of reachableFrom(root)) {
    if (shape.kind === 'object' && (shape.hidden.size > 0 || shape.extras.some((extra) => extra.hidden)))
      return true
  }
  return false
}
