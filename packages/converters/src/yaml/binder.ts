import type { Shape } from '@fastify-conneg/core'
import {
  isObject,
  itemShape,
  memberShape,
  setMember,
  variantsOf,
  type Variant,
} from '@fastify-conneg/core/internal'
import { forbiddenKey, isForbidden, tooDeep } from '../reading/guards.js'
import { Collection, MERGE_KEY } from './parser.js'
import { Scalar, unmarked } from './scalar.js'
import type { Source } from './source.js'

type Mapping = Record<string, unknown>

/**
 * Turns a parsed document into plain data that shares nothing, with its scalars typed by the schema.
 * It follows all the branches of a union at once, since trying them in turn takes exponential time.
 */
export class Binder {
  /** The collections that are being copied for an alias, and the place of the outermost alias. */
  readonly #aliases = new Set<object>()
  #aliasIndex: number | undefined

  constructor(private readonly source: Source) {}

  bind(node: unknown, shapes: readonly Variant[], depth = 0): unknown {
    if (this.#aliasIndex !== undefined)
      this.source.expand(node instanceof Scalar ? node.text : node, this.#aliasIndex)
    if (node instanceof Scalar) return node.valueFor(shapes, this.source)
    if (!(node instanceof Collection)) return node === MERGE_KEY ? '<<' : node
    if (!node.isAlias) return this.#collection(node, shapes, depth + 1)

    if (this.#aliases.has(node.content))
      throw this.source.malformed(node.index, 'an alias refers to a node that contains it')
    const outer = this.#aliasIndex
    this.#aliasIndex ??= node.index
    this.#aliases.add(node.content)
    const value = this.#collection(node, shapes, depth + 1)
    this.#aliases.delete(node.content)
    this.#aliasIndex = outer
    return value
  }

  #collection({ content, index }: Collection, shapes: readonly Variant[], depth: number): unknown {
    const { source } = this
    if (depth > source.limits.depth) throw source.errorAt(index, (place) => tooDeep(source.limits, place))
    if (!Array.isArray(content)) return this.#mapping(content, index, shapes, depth)
    return content.map((item, position) => this.bind(item, inside(shapes, position), depth))
  }

  #mapping(content: Mapping, index: number, all: readonly Variant[], depth: number): Mapping {
    const { source } = this
    const shapes = all.length > 1 ? narrow(all, content) : all
    const result: Mapping = {}
    for (const stored of Object.keys(content)) {
      const key = unmarked(stored)
      if (key === MERGE_KEY) {
        this.#merge(result, content[key], index, shapes, depth)
        continue
      }
      if (this.#aliasIndex !== undefined && key.length > 64) source.expand(key, this.#aliasIndex)
      const value = this.bind(content[stored], inside(shapes, key), depth)
      if (isForbidden(key, value)) {
        const keyIndex = Math.max(index, source.text.indexOf(key, index))
        throw source.errorAt(keyIndex, (place) => forbiddenKey(key, place))
      }
      setMember(result, key, value)
    }
    return result
  }

  /** YAML 1.1's `<<`: a mapping's own keys win, then those of the earliest mapping merged. */
  #merge(result: Mapping, node: unknown, index: number, shapes: readonly Variant[], depth: number): void {
    const list: Variant = { kind: 'array', tuple: [], items: unionOf(shapes), nullable: false, keywords: {} }
    for (const merged of [this.bind(node, [...shapes, list], depth)].flat()) {
      if (!isObject(merged))
        throw this.source.malformed(index, 'the merge key "<<" takes a mapping or a list of mappings')
      for (const key of Object.keys(merged))
        if (!Object.hasOwn(result, key)) setMember(result, key, merged[key])
    }
  }
}

function unionOf(branches: readonly Shape[]): Shape {
  return { kind: 'union', branches, nullable: false, keywords: {} }
}

/** The shapes that an item or a member can have. None means that the schema does not say. */
function inside(shapes: readonly Variant[], key: string | number): readonly Variant[] {
  if (shapes.length !== 1) return [...new Set(shapes.flatMap((shape) => inside([shape], key)))]
  const shape = shapes[0]!
  let inner: Shape | undefined
  if (shape.kind === 'any') return shapes
  if (typeof key === 'number') inner = shape.kind === 'array' ? itemShape(shape, key) : undefined
  else inner = shape.kind === 'object' ? memberShape(shape, key) : undefined
  return inner ? variantsOf(inner) : []
}

/** The branches of a union that a mapping's constants, such as `kind: book`, do not rule out. */
function narrow(shapes: readonly Variant[], content: Mapping): readonly Variant[] {
  const contradicts = (shape: Shape, node: unknown) =>
    shape.kind === 'scalar' && typeof node === 'string' && shape.values?.includes(node) === false
  const left = shapes.filter(
    (shape) =>
      shape.kind !== 'object' ||
      ![...shape.properties.values()].some(({ name, shape }) => contradicts(shape, content[name])),
  )
  return left.length > 0 ? left : shapes
}
