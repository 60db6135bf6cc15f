import type { ArrayShape, Limits, ObjectShape, ReadContext, Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { ObjectBuilder, toPointerFragment } from '@fastify-conneg/model/internal/data'
import {
  CONTAINER_COST,
  forbiddenKeyError,
  INDEX_KEYS_COST,
  isForbiddenKey,
  overBudgetError,
  readEmbeddedJson,
  type Budget,
  type TextSource,
} from '@fastify-conneg/model/internal/reading'
import {
  anyShape,
  convertConditionalTexts,
  fits,
  hidesKey,
  itemShape,
  memberShape,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import type { LocaleConventions } from '@fastify-conneg/tables/internal'
import { formKeysError, PartValue, UNDECLARED, type FieldEntry, type FieldGroup } from './fields.js'
import { delocalize, fromInput, isCheckbox, valueWhenAbsent } from './inputs.js'

const LEADING_ZERO = /^0\d/
const UNREADABLE = Symbol('unreadable')
const INDEX = /^(?:0|[1-9]\d*)$/

/** Converts a form's fields to the types and structure that the schema declares. */
export function bindForm(
  root: FieldGroup,
  context: ReadContext,
  budget: Budget,
  conventions?: LocaleConventions,
): unknown {
  const { shape } = context
  const binder = new FormBinder(context, budget, conventions)
  const body = binder.group(root, shape.kind === 'any' ? OPEN_OBJECT : shape)
  return convertConditionalTexts(body, shape, (text, each, keys) => binder.inputAt(keys, text, each))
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
class FormBinder {
  readonly #path: (string | number)[] = []
  readonly #location = () => `in the field ${quote(this.#path.join('.'))}`

  readonly #source: TextSource
  private readonly limits: Limits

  constructor(
    private readonly context: ReadContext,
    private readonly budget: Budget,
    private readonly conventions: LocaleConventions | undefined,
  ) {
    this.limits = context.limits
    this.#source = { context, place: this.#location, dateOrder: conventions?.dateOrder }
  }

  group(group: FieldGroup, shape: Shape): unknown {
    const variant = shape.kind === 'union' ? this.#branchFor(group, shape) : shape
    if (variant.kind === 'object') return this.#object(group, variant)
    if (!isIndexed(group) || (group.size === 0 && variant.kind !== 'array'))
      return this.#object(group, OPEN_OBJECT)
    const list = variant.kind === 'array' ? variant : undefined
    return this.#list(this.#sortedItems(group, list), list)
  }

  /** Returns `undefined` for an empty input that should be omitted. */
  #value(entry: FieldEntry, shape: Shape, required: boolean): unknown {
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
    if (entry instanceof PartValue) {
      if (!list || variants.some(({ kind }) => kind === 'object')) return entry.toValue(shape)
      if (!entry.isWholeList(list)) return this.#list([entry], list)
      const value = entry.toValue(list)
      return Array.isArray(value) ? value : [value]
    }
    if (isJsonText(entry, variants))
      return readEmbeddedJson(entry, this.context, this.#path.length, () => ({
        place: this.#location(),
        extensions: { pointer: toPointerFragment(this.#path) },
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
        this.conventions ? delocalize(text, shape, this.conventions) : text,
        shape,
        required,
        this.#source,
      )
    } catch (error) {
      throw Object.assign(error as Error, { extensions: { pointer: toPointerFragment(this.#path) } })
    }
  }

  #object(group: FieldGroup, shape: ObjectShape): Record<string, unknown> {
    this.#charge(CONTAINER_COST + group.size)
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
      if (typeof value === 'object' && isForbiddenKey(key, value))
        throw forbiddenKeyError(key, this.#location())
      if (value === undefined) continue
      members.set(property ? property.name : key, value)
      if (property) declared++
    }
    this.#path.length = level
    if (members.hasIndexKeys) this.#charge(INDEX_KEYS_COST)
    for (const property of declared < shape.properties.size ? shape.properties.values() : []) {
      const value = members.has(property.name) ? undefined : valueWhenAbsent(property)
      if (value === undefined || property.name === '__proto__') continue
      this.#charge(1)
      members.set(property.name, value)
    }
    return members.build()
  }

  #charge(values: number): void {
    if (!this.budget.charge(values)) throw overBudgetError(this.#location())
  }

  #list(entries: readonly FieldEntry[], shape: ArrayShape | undefined): unknown[] {
    this.#charge(CONTAINER_COST + entries.length)
    const items: unknown[] = []
    const level = this.#path.length
    entries.forEach((entry, index) => {
      this.#path[level] = index
      const isTupleItem = shape !== undefined && index < shape.tuple.length
      const value = this.#value(entry, (shape && itemShape(shape, index)) ?? anyShape, isTupleItem)
      if (value !== undefined || isTupleItem) items.push(value === undefined ? '' : value)
    })
    this.#path.length = level
    return items
  }

  /**
   * Returns a group's items, sorted by index. Gaps are allowed, because a page that removes a row leaves one. A gap in
   * a tuple is an error, because it would shift the later items.
   */
  #sortedItems(group: FieldGroup, list: ArrayShape | undefined): FieldEntry[] {
    const indexes = Array.from(group.keys(), Number).sort((a, b) => a - b)
    if ((indexes.at(-1) ?? 0) > this.limits.formKeys)
      throw formKeysError(this.limits, `An index ${this.#location()} is past`)
    const gap = indexes.findIndex((index, position) => index !== position)
    if (list && gap >= 0 && gap < list.tuple.length)
      throw connegError(
        'FST_CONNEG_INVALID_VALUE',
        `The item ${gap} is missing ${this.#location()}. Send it too.`,
      )
    return indexes.map((index) => group.get(String(index))!)
  }

  /**
   * Chooses the branch of a union that best matches a group. It looks only at the group's direct fields, so that the
   * time stays linear for nested unions.
   */
  #branchFor(group: FieldGroup, union: Shape): Variant {
    const variants = variantsOf(union)
    const list = variants.find(({ kind }) => kind === 'array')
    if (list && isIndexed(group)) return list
    const objects = variants.filter((variant) => variant.kind === 'object')
    const scores = objects.map((object) => this.#mismatchScore(group, object))
    return objects[scores.indexOf(Math.min(...scores))] ?? anyShape
  }

  /**
   * Scores how badly a group matches an object shape. Lower is better. One invalid or missing value outweighs any
   * number of undeclared fields, and of texts such as `007` that would lose their leading zeros.
   */
  #mismatchScore(group: FieldGroup, shape: ObjectShape): number {
    let wrong = 0
    let unlikely = 0
    for (const [key, entry] of group) {
      const member = memberShape(shape, key)
      if (!member) unlikely += Number(!hidesKey(shape, key))
      else if (typeof entry !== 'string') wrong += Number(entry instanceof Map && member.kind === 'scalar')
      else {
        const value = this.#tryConvert(entry, member)
        if (value !== undefined && (value === UNREADABLE || !fits(member, value))) wrong++
        else if (typeof value === 'number' && LEADING_ZERO.test(entry)) unlikely += 0.5
      }
    }
    for (const property of shape.properties.values())
      if (property.required && !group.has(property.name) && valueWhenAbsent(property) === undefined) wrong++
    return wrong * (group.size + 1) + unlikely
  }

  #tryConvert(text: string, shape: Shape): unknown {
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
function isJsonText(text: string, variants: readonly Variant[]): boolean {
  const opening = /^\s*([[{])/.exec(text)?.[1]
  if (!opening || variants.some((variant) => fits(variant, text))) return false
  return variants.some((variant) =>
    opening === '{' ? variant.kind === 'object' : variant.kind === 'array' && !fits(variant, [text]),
  )
}

function isIndexed(group: FieldGroup): boolean {
  for (const key of group.keys()) if (!INDEX.test(key)) return false
  return true
}
