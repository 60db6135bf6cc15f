import { connegError } from '../errors.js'
import { valuesOf } from '../schema/merge.js'
import { originOf } from '../schema/model.js'
import { childrenOf, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { ObjectShape, Property, Shape } from '../schema/shape.js'

type Declared = Readonly<Record<string, readonly string[]>>

/** A projection's name, and those of all that it includes. */
export function expandProjection(declared: Declared, name: string | undefined): Set<string> {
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

/** The shapes whose keywords speak for a property: its own, its branches' and its items'. Where in doubt, hide. */
export function speakersFor(shape: Shape): Shape[] {
  const shapes = new Set([shape])
  for (const next of shapes)
    if (next.kind !== 'object') for (const child of childrenOf(next)) shapes.add(child)
  return [...shapes]
}

function tagListsOf(shape: Shape): string[][] {
  if (shape.keywords['x-projections'] === undefined) return []
  return valuesOf(originOf(shape)?.parts ?? [], 'x-projections').map((tags) => [tags].flat().map(String))
}

/** Whether a property of this shape is hidden when just the projections in `active` apply. */
export function isHidden(shape: Shape, active: ReadonlySet<string>, side: 'input' | 'output'): boolean {
  return speakersFor(shape).some(
    (speaker) =>
      (side === 'output' && speaker.keywords.writeOnly === true) ||
      tagListsOf(speaker).some((tags) => !tags.some((tag) => active.has(tag))),
  )
}

/** Every projection that the tags inside a shape name, or `undefined` if it has no tags. */
export function tagsIn(root: Shape): string[] | undefined {
  const lists = [...reachableFrom(root)].flatMap(tagListsOf)
  return lists.length > 0 ? lists.flat() : undefined
}

/** Whether anything inside a shape is tagged or `writeOnly`. */
export function mayHide(root: Shape): boolean {
  return [...reachableFrom(root)].some(
    ({ keywords }) => keywords.writeOnly === true || keywords['x-projections'] !== undefined,
  )
}

/** The shape without what is hidden. Where nothing is, it is the very same object. */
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

/** A projected shape with what it hides. */
export function unprojected(shape: Shape): Shape {
  return originals.get(shape) ?? shape
}

const hiddenProperties = new WeakMap<ObjectShape, readonly Property[]>()

/** The properties that a projected shape hides, for a reader to know them by the names that they have in its format. */
export function hiddenOf(shape: ObjectShape): readonly Property[] {
  return hiddenProperties.get(shape) ?? []
}

function hide(shape: ObjectShape, properties: readonly Property[]): void {
  hiddenProperties.set(shape, [...hiddenOf(shape), ...properties])
  shape.hidden = new Set(hiddenOf(shape).map(({ name }) => name))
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
  // Every pattern that matches a key applies to it, so one that hides goes ahead of the others, and of a declaration.
  const first = extras.filter(({ pattern, hidden }) => pattern && hidden)
  const isHiddenProperty = ({ name, shape: member }: Property) =>
    hides(member) || first.some(({ pattern }) => pattern!.test(name))
  const all = [...shape.properties.values()]
  hide(shape, all.filter(isHiddenProperty))
  shape.properties = new Map(
    all
      .filter(({ name }) => !shape.hidden.has(name))
      .map((property) => [property.name, { ...property, shape: copyOf(property.shape) }]),
  )
  shape.extras = [...first, ...extras.filter((extra) => !first.includes(extra))]
}

/** What one branch hides is hidden in each that does not declare it, so that it cannot tip the choice among them. */
function shareHidden(union: Shape): void {
  const objects = variantsOf(union).filter((variant) => variant.kind === 'object')
  const hidden = objects.flatMap(hiddenOf)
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
