import { mapMembers } from '../data/objects.js'
import { connegError, quote } from '../errors.js'
import { rowsProperty } from '../schema/model.js'
import { childrenOf, isObject } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'

/** Field names, each with the names selected inside it, or `true` for the whole field. */
type FieldTree = Map<string, FieldTree | true>

/** The fields that `?fields=` keeps and `?exclude=` drops. Nothing is compiled or cached for a selection. */
export interface FieldSelection {
  keep: FieldTree | undefined
  drop: FieldTree | undefined
  /** True if the fields that `keep` does not name are kept too. This is used for an envelope. */
  keepsOthers?: boolean
}

export const selectionParameters = ['fields', 'exclude']

/** Parses a request's field selection. `shapes` are the projected shapes of the successful responses. */
export function parseSelection(
  query: Record<string, unknown>,
  shapes: readonly Shape[],
  limits: { fieldSelectors: number; depth: number },
): FieldSelection | undefined {
  const [keep = [], drop = []] = selectionParameters.map((name) => selectorsOf(query[name]))
  if (keep.length + drop.length === 0) return undefined
  if (keep.length + drop.length > limits.fieldSelectors) {
    throw connegError(
      'FST_CONNEG_LIMIT_EXCEEDED',
      `The request has more than ${limits.fieldSelectors} field selectors (limits.fieldSelectors).`,
    )
  }
  const roots = shapes.map((shape) => rowsProperty(shape)?.shape ?? shape)
  const toTree = (selectors: string[]) => {
    const tree: FieldTree = new Map()
    for (const selector of selectors) {
      const path = selector.split('.')
      if (path.length > limits.depth) {
        throw connegError(
          'FST_CONNEG_LIMIT_EXCEEDED',
          `A field selector nests deeper than ${limits.depth} levels (limits.depth).`,
        )
      }
      if (!pathExists(roots, path))
        throw connegError('FST_CONNEG_UNKNOWN_FIELD', `The response has no field ${quote(selector)}.`)
      addPath(tree, path)
    }
    return tree.size > 0 ? tree : undefined
  }
  return { keep: toTree(keep), drop: toTree(drop) }
}

function selectorsOf(parameter: unknown): string[] {
  const texts = [parameter].flat().filter((text) => typeof text === 'string')
  return texts.flatMap((text) => text.split(',').map((selector) => selector.trim())).filter(Boolean)
}

function addPath(tree: FieldTree, [name, ...rest]: readonly string[]): void {
  const inner = tree.get(name!) ?? new Map<string, FieldTree | true>()
  tree.set(name!, rest.length === 0 ? true : inner)
  if (rest.length > 0 && inner !== true) addPath(inner, rest)
}

function pathExists(roots: readonly Shape[], path: readonly string[]): boolean {
  let shapes = new Set(roots)
  for (const name of path) {
    const next = new Set<Shape>()
    for (const shape of shapes) {
      if (shape.kind === 'any') return true
      if (shape.kind !== 'object') for (const child of childrenOf(shape)) shapes.add(child)
      else {
        // `shape.hidden` is not checked, so that a hidden name is treated exactly like a name that the schema does not
        // have.
        const extra = shape.extras.find(({ pattern, hidden }) => !hidden && (!pattern || pattern.test(name)))
        const member = shape.properties.get(name) ?? extra
        if (member) next.add(member.shape)
      }
    }
    shapes = next
  }
  return shapes.size > 0
}

/** The selection inside a field, or `undefined` if it leaves the field out. */
export function selectionInside(
  { keep, drop, keepsOthers }: FieldSelection,
  name: string,
): FieldSelection | undefined {
  const kept = keep ? (keep.get(name) ?? keepsOthers) : true
  const dropped = drop?.get(name)
  return !kept || dropped === true ? undefined : { keep: kept === true ? undefined : kept, drop: dropped }
}

/** Makes a selection apply to the rows inside an envelope, if the schema has `x-rows`. */
export function selectionForRows(selection: FieldSelection, shape: Shape, data: unknown): FieldSelection {
  const rows = rowsProperty(shape)?.name
  if (rows === undefined || !isObject(data)) return selection
  const { keep, drop } = selection
  return { keep: keep && new Map([[rows, keep]]), drop: drop && new Map([[rows, drop]]), keepsOthers: true }
}

export function selectData(data: unknown, selection: FieldSelection): unknown {
  if (!selection.keep && !selection.drop) return data
  if (Array.isArray(data)) return data.map((item) => selectData(item, selection))
  if (!isObject(data)) return data
  return mapMembers(data, (member, key) => {
    const inner = selectionInside(selection, key)
    return inner && selectData(member, inner)
  })
}

/** The shape of the selected data, from which a table takes its columns. */
export function selectShape(
  shape: Shape,
  selection: FieldSelection,
  copies = new Map<Shape, Shape>(),
): Shape {
  if ((!selection.keep && !selection.drop) || shape.kind === 'any' || shape.kind === 'scalar') return shape
  if (copies.has(shape)) return copies.get(shape)!
  const copy = { ...shape }
  copies.set(shape, copy)
  const same = (child: Shape) => selectShape(child, selection, copies)
  if (copy.kind === 'union') copy.branches = copy.branches.map(same)
  else if (copy.kind === 'array')
    Object.assign(copy, { tuple: copy.tuple.map(same), items: copy.items && same(copy.items) })
  else {
    const selected = [...copy.properties.values()].flatMap((property) => {
      const inner = selectionInside(selection, property.name)
      return inner
        ? [[property.name, { ...property, shape: selectShape(property.shape, inner) }] as const]
        : []
    })
    copy.properties = new Map(selected)
  }
  return copy
}
