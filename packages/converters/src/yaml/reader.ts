import type { Limits, ReadContext, Shape } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { ObjectBuilder } from '@fastify-conneg/model/internal/data'
import { positionOf } from '@fastify-conneg/model/internal/media'
import {
  budgetOf,
  CONTAINER_COST,
  forbiddenKeyError,
  INDEX_KEYS_COST,
  isForbiddenKey,
  overBudgetError,
  textSourceAt,
  tooDeepError,
  type Budget,
} from '@fastify-conneg/model/internal/reading'
import {
  convertConditionalTexts,
  hidesKey,
  isConditionalText,
  isObject,
  itemShape,
  memberShape,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { EVENT_ID, getScalarValue, SCALAR_STYLE, type ScalarEvent } from 'js-yaml'
import { YamlEvents, type NodeEvent } from './events.js'
import { CORE_TYPES, stringValue, unquotedValue } from './scalar.js'

type Mapping = Record<string, unknown>

const TAGS = {
  [EVENT_ID.SCALAR]: ['!', '!!str', ...Object.keys(CORE_TYPES)],
  [EVENT_ID.SEQUENCE]: ['!', '!!seq'],
  [EVENT_ID.MAPPING]: ['!', '!!map'],
}
/** A long string counts as many nodes, because it costs the code that uses the body as much as they would. */
const CHARACTERS_PER_NODE = 64

/**
 * js-yaml creates all events before the reader can charge for any. Only pairs without a key produce more than one event
 * per character, so they are charged in advance.
 */
const PAIR_WITHOUT_KEY = /[,[]\s?[:?]/g
const PAIR_COST = 8

/** Reads YAML as plain data, and converts its scalars to the schema's types. Each alias becomes a separate copy. */
export function readYaml(text: string, context: ReadContext): unknown {
  const budget = budgetOf(context, text.length)
  for (const { index } of text.matchAll(PAIR_WITHOUT_KEY))
    if (!budget.charge(PAIR_COST)) throw overBudgetError(`at line ${positionOf(text, index).line}`)
  const events = new YamlEvents(text, context.limits)
  const reader = new YamlReader(events, context)
  const body = reader.node(events.root, variantsOf(context.shape), 0)
  return convertConditionalTexts(body, context.shape, (text, shape, keys) => {
    const [shapes, source] = [variantsOf(shape), textSourceAt(keys, { context })]
    return reader.quoted.has(text)
      ? stringValue(text, shapes, source)
      : unquotedValue(text, shapes, false, source)
  })
}

/**
 * Builds a value from YAML events. It follows all branches of a union at once, because trying them one by one takes
 * exponential time.
 */
class YamlReader {
  /** The quoted scalars whose type depends on a condition in the schema. They stay strings. */
  readonly quoted = new Set<string>()
  /** The outermost alias that is being copied. */
  #alias: number | undefined
  readonly #budget: Budget
  private readonly limits: Limits

  constructor(
    private readonly events: YamlEvents,
    private readonly context: ReadContext,
  ) {
    this.limits = context.limits
    this.#budget = budgetOf(context, events.text.length)
  }

  node(node: number, shapes: readonly Variant[], depth: number): unknown {
    const { events } = this
    const outer = this.#alias
    if (events.isAlias(node)) this.#alias ??= node
    const event = events.event(node)
    this.#chargeExpansion(sizeOf(event))
    this.#charge(event.type === EVENT_ID.SCALAR ? 1 : 1 + CONTAINER_COST, node)
    const tag = this.#tagOf(node, event)
    let value: unknown
    if (event.type === EVENT_ID.SCALAR) {
      value = this.#scalar(node, event, tag, shapes)
    } else {
      if (depth >= this.limits.depth) throw events.errorAt(node, (place) => tooDeepError(this.limits, place))
      const start = events.target(node)
      value =
        event.type === EVENT_ID.SEQUENCE
          ? this.#sequence(start, shapes, depth + 1)
          : this.#mapping(start, shapes, depth + 1)
    }
    this.#alias = outer
    return value
  }

  #tagOf(node: number, event: NodeEvent): string | undefined {
    const tag = this.events.tagOf(event)
    if (tag === undefined || TAGS[event.type].includes(tag)) return tag
    throw this.events.malformed(
      node,
      `the tag ${quote(tag)} is not one of YAML's core schema for this node. Remove it`,
    )
  }

  #charge(values: number, node: number): void {
    if (!this.#budget.charge(values)) throw this.events.errorAt(node, overBudgetError)
  }

  /** Charges a node that an alias repeats to `limits.expandedNodes`. */
  #chargeExpansion(characters: number, alias = this.#alias): void {
    if (alias === undefined) return
    if (this.#budget.chargeExpandedNodes(1 + Math.floor(characters / CHARACTERS_PER_NODE))) return
    const limit = this.limits.expandedNodes
    const message = (place: string) =>
      `The body's aliases expand to more than ${limit} nodes (limits.expandedNodes) ${place}.`
    throw this.events.errorAt(alias, (place) => connegError('FST_CONNEG_LIMIT_EXCEEDED', message(place)))
  }

  #scalar(node: number, event: ScalarEvent, tag: string | undefined, shapes: readonly Variant[]): unknown {
    const { events } = this
    const text = getScalarValue(events.text, event)
    const isString = tag === undefined ? event.style !== SCALAR_STYLE.PLAIN : tag === '!' || tag === '!!str'
    if (!isString && tag !== undefined && !CORE_TYPES[tag as keyof typeof CORE_TYPES].test(text))
      throw events.malformed(node, `${quote(text)} is no ${tag}`)
    if (isString && shapes.some(isConditionalText)) this.quoted.add(text)
    const source = { context: this.context, place: () => events.describeLocation(node) }
    try {
      return isString
        ? stringValue(text, shapes, source)
        : unquotedValue(text, shapes, tag !== undefined, source)
    } catch (error) {
      throw events.errorAt(node, () => error as ConnegError)
    }
  }

  #sequence(start: number, shapes: readonly Variant[], depth: number): unknown[] {
    const { events } = this
    const items: unknown[] = []
    for (let item = start + 1; !events.isEnd(item); item = events.after(item))
      items.push(this.node(item, childShapes(shapes, items.length), depth))
    // An array that has grown has room for 17 items. The copy frees that room, which matters for many short lists.
    return items.length < 17 ? items.slice() : items
  }

  #mapping(start: number, all: readonly Variant[], depth: number): Mapping {
    const { events } = this
    const shapes = all.length > 1 ? this.#narrow(all, start) : all
    const result = new ObjectBuilder()
    let merge: number | undefined
    for (let keyNode = start + 1; !events.isEnd(keyNode); keyNode = events.after(keyNode + 1)) {
      const key = this.#key(keyNode)
      const merges = key === '<<' && (events.event(keyNode) as ScalarEvent).style === SCALAR_STYLE.PLAIN
      if (merges ? merge !== undefined : result.has(key))
        throw events.malformed(keyNode, `the key ${quote(key)} is given twice`)
      if (merges) {
        merge = keyNode
        continue
      }
      if (isHiddenIn(shapes, key)) continue
      const value = this.node(keyNode + 1, childShapes(shapes, key), depth)
      if (isForbiddenKey(key, value)) throw events.errorAt(keyNode, (place) => forbiddenKeyError(key, place))
      result.set(key, value)
    }
    if (merge !== undefined) this.#merge(result, merge, shapes, depth)
    if (result.hasIndexKeys) this.#charge(INDEX_KEYS_COST, start)
    return result.build()
  }

  /** Reads a key. It is always a string, even if it looks like a number or a boolean. */
  #key(node: number): string {
    const { events } = this
    const event = events.event(node)
    if (event.type !== EVENT_ID.SCALAR)
      throw events.malformed(node, 'a key must be a scalar, not a sequence or mapping')
    const size = sizeOf(event)
    if (size > CHARACTERS_PER_NODE)
      this.#chargeExpansion(size, this.#alias ?? (events.isAlias(node) ? node : undefined))
    this.#tagOf(node, event)
    return getScalarValue(events.text, event)
  }

  /**
   * Applies the merge key `<<` of YAML 1.1. The mapping's own keys take precedence, then those of the first merged
   * mapping.
   */
  #merge(result: ObjectBuilder, keyNode: number, shapes: readonly Variant[], depth: number): void {
    const items: Shape = { kind: 'union', branches: shapes, nullable: false, keywords: {} }
    const list: Variant = { kind: 'array', tuple: [], items, nullable: false, keywords: {} }
    for (const merged of [this.node(keyNode + 1, [...shapes, list], depth)].flat()) {
      if (!isObject(merged))
        throw this.events.malformed(keyNode, 'the merge key "<<" takes a mapping or a list of mappings')
      for (const key of Object.keys(merged)) if (!result.has(key)) result.set(key, merged[key])
    }
  }

  /** Returns the branches of a union that agree with a mapping's constants, such as `kind: book`. */
  #narrow(shapes: readonly Variant[], start: number): readonly Variant[] {
    const { events } = this
    let remaining = shapes
    for (let keyNode = start + 1; !events.isEnd(keyNode); keyNode = events.after(keyNode + 1)) {
      const key = this.#key(keyNode)
      const event = events.event(keyNode + 1)
      const allows = (shape: Variant) => {
        const member = shape.kind === 'object' ? shape.properties.get(key)?.shape : undefined
        if (member?.kind !== 'scalar' || !member.values || event.type !== EVENT_ID.SCALAR) return true
        return member.values.includes(this.node(keyNode + 1, [member], 0))
      }
      remaining = remaining.filter(allows)
    }
    return remaining.length > 0 ? remaining : shapes
  }
}

/** The number of characters that each alias of a node reads again, however short the resulting value is. */
function sizeOf(event: NodeEvent): number {
  return (
    event.tagEnd - event.tagStart + (event.type === EVENT_ID.SCALAR ? event.valueEnd - event.valueStart : 0)
  )
}

function isHiddenIn(shapes: readonly Variant[], key: string): boolean {
  return shapes.length > 0 && shapes.every((shape) => shape.kind === 'object' && hidesKey(shape, key))
}

/** The shapes that an item or a member can have. The list is empty if the schema does not declare it. */
function childShapes(shapes: readonly Variant[], key: string | number): readonly Variant[] {
  if (shapes.length !== 1) return [...new Set(shapes.flatMap((shape) => childShapes([shape], key)))]
  const shape = shapes[0]!
  let inner: Shape | undefined
  if (shape.kind === 'any') return shapes
  if (typeof key === 'number') inner = shape.kind === 'array' ? itemShape(shape, key) : undefined
  else inner = shape.kind === 'object' ? memberShape(shape, key) : undefined
  return inner ? variantsOf(inner) : []
}
