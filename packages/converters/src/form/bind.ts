import type { ArrayShape, Limits, ObjectShape, ReadContext, Shape } from '@fastify-conneg/model'
import { forbiddenKey, isForbidden, readFragment, type Source } from '@fastify-conneg/model/converting'
import {
  anyShape,
  connegError,
  CONTAINER_COST,
  fits,
  fragmentOf,
  hidesKey,
  INDEX_KEYS_COST,
  itemShape,
  memberShape,
  ObjectBuilder,
  overBudget,
  quote,
  typeByConditions,
  variantsOf,
  type Budget,
  type Variant,
} from '@fastify-conneg/model/internal'
import type { Customs } from '@fastify-conneg/tables/internal'
import { Attachment, pastFormKeys, UNDECLARED, type Entry, type Group } from './fields.js'
import { fromInput, isCheckbox, respell, unticked } from './inputs.js'

const LEADING_ZERO = /^0\d/
const UNREADABLE = Symbol('unreadable')
const INDEX = /^(?:0|[1-9]\d*)$/

/** Converts a form's fields to the types and structure that the schema declares. */
export function bindForm(root: Group, context: ReadContext, budget: Budget, customs?: Customs): unknown {
  const { shape } = context
  const binder = new Binder(context, budget, customs)
  const body = binder.group(root, shape.kind === 'any' ? OPEN_OBJECT : shape)
  return typeByConditions(body, shape, (text, each, keys) => binder.inputAt(keys, text, each))
}

const OPEN_OBJECT: ObjectShape = {
  kind: 'object',
  nullable: false,
  keywords: {},
  properties: new Map(),
  extras: [],
  hidden: new Set(),
}

/** Walks a form's fields together with the schema, and builds the request body. */
class Binder {
  readonly #path: (string | number)[] = []
  readonly #place = () => `in the field ${quote(this.#path.join('.'))}`

  readonly #source: Source
  private readonly limits: Limits

  constructor(
    private readonly context: ReadContext,
    private readonly budget: Budget,
    private readonly customs: Customs | undefined,
  ) {
    this.limits = context.limits
    this.#source = { context, place: this.#place, dateOrder: customs?.dateOrder }
  }

  group(group: Group, shape: Shape): unknown {
    const variant = shape.kind === 'union' ? this.#branchFor(group, shape) : shape
    if (variant.kind === 'object') return this.#object(group, variant)
    if (!isIndexed(group) || (group.size === 0 && variant.kind !== 'array'))
      return this.#object(group, OPEN_OBJECT)
    const list = variant.kind === 'array' ? variant : undefined
    return this.#list(this.#inOrder(group, list), list)
  }

  /** Returns `undefined` for an empty input that should be omitted. */
  #value(entry: Entry, shape: Shape, required: boolean): unknown {
    if (typeof entry === 'string' && shape.kind === 'scalar') return this.#input(entry, shape, required)
    if (entry instanceof Map) return this.group(entry, shape)

    const variants = variantsOf(shape)
    const list = variants.find((variant) => variant.kind === 'array')
    if (Array.isArray(entry)) {
      if (!isCheckbox(shape)) return this.#list(entry, list)
      // An unchecked checkbox sends nothing. Pages therefore add a hidden input of the same name, and the name repeats.
      const values = entry.map((each) => this.#value(each, shape, required))
      return (
        values.find((value) => value != null && typeof value !== 'boolean') ??
        (values.includes(true) || values.at(-1))
      )
    }
    if (entry instanceof Attachment) {
      if (!list || variants.some(({ kind }) => kind === 'object')) return entry.as(shape)
      if (!entry.fills(list)) return this.#list([entry], list)
      const value = entry.as(list)
      return Array.isArray(value) ? value : [value]
    }
    if (holdsJson(entry, variants))
      return readFragment(entry, this.context, this.#path.length, () => ({
        place: this.#place(),
        extensions: { pointer: fragmentOf(this.#path) },
      }))
    const value = this.#input(entry, shape, required)
    // If the list's schema is recursive, an invalid value would be wrapped in lists forever. The depth limit stops
    // that.
    const wraps = list && !fits(shape, value) && this.#path.length < this.limits.depth
    return wraps ? this.#list([entry], list) : value
  }

  /**
   * Converts the text of the field at `keys`. It is used after binding, for a field whose type depends on a condition.
   */
  inputAt(keys: readonly string[], text: string, shape: Shape): unknown {
    this.#path.splice(0, Infinity, ...keys)
    return this.#input(text, shape, false)
  }

  #input(text: string, shape: Shape, required: boolean): unknown {
    try {
      return fromInput(
        this.customs ? respell(text, shape, this.customs) : text,
        shape,
        required,
        this.#source,
      )
    } catch (error) {
      throw Object.assign(error as Error, { extensions: { pointer: fragmentOf(this.#path) } })
    }
  }

  #object(group: Group, shape: ObjectShape): Record<string, unknown> {
    this.#make(CONTAINER_COST + group.size)
    const members = new ObjectBuilder()
    const level = this.#path.length
    let declared = 0
    for (const [key, entry] of group) {
      if (hidesKey(shape, key)) continue
      this.#path[level] = key
      const property = shape.properties.get(key)
      const value = property
        ? this.#value(entry, property.shape, property.required)
        : this.#value(
            entry,
            memberShape(shape, key) ?? (shape === OPEN_OBJECT ? anyShape : UNDECLARED),
            false,
          )
      if (typeof value === 'object' && isForbidden(key, value)) throw forbiddenKey(key, this.#place())
      if (value === undefined) continue
      members.set(property ? property.name : key, value)
      if (property) declared++
    }
    this.#path.length = level
    if (members.hasIndexKeys) this.#make(INDEX_KEYS_COST)
    for (const property of declared < shape.properties.size ? shape.properties.values() : []) {
      const value = members.has(property.name) ? undefined : unticked(property)
      if (value === undefined || property.name === '__proto__') continue
      this.#make(1)
      members.set(property.name, value)
    }
    return members.build()
  }

  #make(values: number): void {
    if (!this.budget.make(values)) throw overBudget(this.#place())
  }

  #list(entries: readonly Entry[], shape: ArrayShape | undefined): unknown[] {
    this.#make(CONTAINER_COST + entries.length)
    const items: unknown[] = []
    const level = this.#path.length
    entries.forEach((entry, index) => {
      this.#path[level] = index
      const placed = shape !== undefined && index < shape.tuple.length
      const value = this.#value(entry, (shape && itemShape(shape, index)) ?? anyShape, placed)
      if (value !== undefined || placed) items.push(value === undefined ? '' : value)
    })
    this.#path.length = level
    return items
  }

  /**
   * Returns a group's items, sorted by index. Gaps are allowed, because a page that removes a row leaves one. A gap in
   * a tuple is an error, because it would shift the later items.
   */
  #inOrder(group: Group, list: ArrayShape | undefined): Entry[] {
    const indexes = Array.from(group.keys(), Number).sort((a, b) => a - b)
    if ((indexes.at(-1) ?? 0) > this.limits.formKeys)
      throw pastFormKeys(this.limits, `An index ${this.#place()} is past`)
    const gap = indexes.findIndex((index, position) => index !== position)
    if (list && gap >= 0 && gap < list.tuple.length)
      throw connegError(
        'FST_CONNEG_INVALID_VALUE',
        `The item ${gap} is missing ${this.#place()}. Send it too.`,
      )
    return indexes.map((index) => group.get(String(index))!)
  }

  /**
   * Chooses the branch of a union that best matches a group. It looks only at the group's direct fields, so that the
   * time stays linear for nested unions.
   */
  #branchFor(group: Group, union: Shape): Variant {
    const variants = variantsOf(union)
    const list = variants.find(({ kind }) => kind === 'array')
    if (list && isIndexed(group)) return list
    const objects = variants.filter((variant) => variant.kind === 'object')
    const misfits = objects.map((object) => this.#misfit(group, object))
    return objects[misfits.indexOf(Math.min(...misfits))] ?? anyShape
  }

  /**
   * Scores how badly a group matches an object shape. Lower is better. One invalid or missing value outweighs any
   * number of undeclared fields, and of texts such as `007` that would lose their leading zeros.
   */
  #misfit(group: Group, shape: ObjectShape): number {
    let wrong = 0
    let doubtful = 0
    for (const [key, entry] of group) {
      const member = memberShape(shape, key)
      if (!member) doubtful += Number(!hidesKey(shape, key))
      else if (typeof entry !== 'string') wrong += Number(entry instanceof Map && member.kind === 'scalar')
      else {
        const value = this.#attempt(entry, member)
        if (value !== undefined && (value === UNREADABLE || !fits(member, value))) wrong++
        else if (typeof value === 'number' && LEADING_ZERO.test(entry)) doubtful += 0.5
      }
    }
    for (const property of shape.properties.values())
      if (property.required && !group.has(property.name) && unticked(property) === undefined) wrong++
    return wrong * (group.size + 1) + doubtful
  }

  #attempt(text: string, shape: Shape): unknown {
    try {
      return this.#value(text, shape, false)
    } catch {
      // Another branch may accept a number that this branch cannot represent.
      return UNREADABLE
    }
  }
}

/**
 * Whether a field's text should be parsed as a JSON object or array. It is not parsed if the schema accepts it as a
 * string, or as one item of the array.
 */
function holdsJson(text: string, variants: readonly Variant[]): boolean {
  const opening = /^\s*([[{])/.exec(text)?.[1]
  if (!opening || variants.some((variant) => fits(variant, text))) return false
  return variants.some((variant) =>
    opening === '{' ? variant.kind === 'object' : variant.kind === 'array' && !fits(variant, [text]),
  )
}

function isIndexed(group: Group): boolean {
  for (const key of group.keys()) if (!INDEX.test(key)) return false
  return true
}
