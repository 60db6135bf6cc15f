import { connegError } from '../errors.js'
import { originOf } from '../schema/model.js'
import { valuesOf } from '../schema/merge.js'
import { childrenOf, reachableFrom } from '../schema/navigate.js'
import type { ObjectShape, Shape } from '../schema/shape.js'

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
function speakersFor(shape: Shape): Shape[] {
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

/** The shape without what is hidden. Where nothing is, it is the very same object. */
export function project(root: Shape, active: ReadonlySet<string>, side: 'input' | 'output'): Shape {
  const shapes = [...reachableFrom(root)]
  if (!shapes.some(({ keywords }) => keywords.writeOnly === true || keywords['x-projections'] !== undefined))
    return root
  const hides = (shape: Shape) => isHidden(shape, active, side)
  if (!shapes.some((shape) => shape.kind === 'object' && childrenOf(shape).some(hides))) return root

  const copies = new Map(shapes.map((shape) => [shape, { ...shape }]))
  const copyOf = (shape: Shape) => copies.get(shape)!
  for (const copy of copies.values()) {
    if (copy.kind === 'union') copy.branches = copy.branches.map(copyOf)
    else if (copy.kind === 'array')
      Object.assign(copy, { tuple: copy.tuple.map(copyOf), items: copy.items && copyOf(copy.items) })
    else if (copy.kind === 'object') Object.assign(copy, projectMembers(copy, hides, copyOf))
  }
  return copyOf(root)
}

function projectMembers(
  shape: ObjectShape,
  hides: (shape: Shape) => boolean,
  copyOf: (shape: Shape) => Shape,
): Partial<ObjectShape> {
  const all = [...shape.properties.values()]
  const hidden = new Set(all.filter((property) => hides(property.shape)).map(({ name }) => name))
  const visible = all.filter(({ name }) => !hidden.has(name))
  return {
    hidden,
    properties: new Map(
      visible.map((property) => [property.name, { ...property, shape: copyOf(property.shape) }]),
    ),
    extras: shape.extras.map((extra) => ({
      ...extra,
      shape: copyOf(extra.shape),
      hidden: hides(extra.shape),
    })),
  }
}

/** Whether a projected shape hides anything, at any depth. */
export function hidesAnything(root: Shape): boolean {
  for (const shape of reachableFrom(root)) {
    if (shape.kind === 'object' && (shape.hidden.size > 0 || shape.extras.some((extra) => extra.hidden)))
      return true
  }
  return false
}
