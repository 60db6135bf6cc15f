import { setMember, shallowCopy } from '../../data/objects.js'
import { branchingsOf } from '../branching.js'
import { compilePattern, originOf, tupleOf, type SchemaModel } from '../model.js'
import {
  allVariants,
  fits,
  isObject,
  itemShapes,
  memberShapes,
  reachableFrom,
  variantsOf,
} from '../navigate.js'
import type { SchemaNode } from '../references.js'
import type { Shape, Variant } from '../shape.js'
import { ConditionEvaluator } from './evaluator.js'

// A `then` or `else` can set the type of a value, and its `if` may depend on any other value in the body. Readers
// therefore leave such a value as a string, called a conditional text. This file converts it after the rest of the
// body has been read.

/** Converts a text to the type of `shape`, by the format's rules. Returning `undefined` omits the value. */
export type ConvertText = (text: string, shape: Shape, keys: readonly string[]) => unknown

/** Whether a shape describes a text whose type depends on a condition. */
export function isConditionalText(shape: Shape): boolean {
  return shape.kind === 'scalar' && originOf(shape)?.unconditional !== undefined
}

/** Returns the shape of a value without its conditional schemas. */
export function withoutConditions(shape: Shape): Shape {
  return isConditionalText(shape) ? originOf(shape)!.unconditional!() : shape
}

const conditionalTextCache = new WeakMap<Shape, boolean>()

/** Whether a shape has a conditional text, at any depth. */
export function hasConditionalTexts(shape: Shape): boolean {
  if (!conditionalTextCache.has(shape))
    conditionalTextCache.set(shape, [...reachableFrom(shape)].some(isConditionalText))
  return conditionalTextCache.get(shape)!
}

/** Converts the conditional texts in a value to their types. It changes the value in place. */
export function convertConditionalTexts(value: unknown, shape: Shape, convertText: ConvertText): unknown {
  if (!hasConditionalTexts(shape)) return value
  // The rows of a tuple or of several lists have a union that no schema declares.
  const origin = originOf(shape) ?? originOf(variantsOf(shape).find((each) => fits(each, value)) ?? shape)
  if (!origin) return value
  const certain = origin.parts.filter((part) => !origin.conditional.has(part))
  return new ConditionalTextConverter(origin.model, convertText).visit(value, variantsOf(shape), certain)
}

/** The keywords that affect how a text is read. */
const TYPE_KEYWORDS = ['type', 'format', 'const', 'enum', 'anyOf', 'oneOf']

/** Walks a body, evaluates each `if` on the way, and converts the conditional texts. */
class ConditionalTextConverter {
  readonly #keys: string[] = []
  readonly #strict: ConditionEvaluator
  readonly #lenient: ConditionEvaluator

  constructor(
    private readonly model: SchemaModel,
    private readonly convertText: ConvertText,
  ) {
    this.#strict = new ConditionEvaluator(model.references)
    this.#lenient = new ConditionEvaluator(model.references, true)
  }

  visit(value: unknown, variants: readonly Variant[], schemas: readonly unknown[]): unknown {
    if (typeof value === 'string')
      return variants.some(isConditionalText) ? this.#visitText(value, schemas) : value
    if (typeof value !== 'object' || value === null || !variants.some(hasConditionalTexts)) return value
    if (Array.isArray(value)) this.#visitItems(value, variants, this.#applicableParts(schemas, value))
    else if (Object.getPrototypeOf(value) === Object.prototype)
      this.#visitMembers(value as SchemaNode, variants, schemas)
    return value
  }

  #visitText(text: string, schemas: readonly unknown[]): unknown {
    const parts = this.#applicableParts(schemas, text).filter((part) =>
      TYPE_KEYWORDS.some((keyword) => keyword in part),
    )
    // The model caches a shape for each list of parts, and the client controls which conditions hold. Using at most
    // four parts bounds that cache.
    const relevant = parts.length > 4 ? [...parts.slice(0, 2), ...parts.slice(-2)] : parts
    return this.convertText(text, this.model.shapeAfterConditions(relevant), this.#keys)
  }

  #visitItems(items: unknown[], variants: readonly Variant[], parts: readonly SchemaNode[]): void {
    items.forEach((item, index) => {
      const schemas = parts.map((part) => itemSchema(part, index))
      const typed = this.#visitChild(String(index), item, itemShapes(variants, index), schemas)
      if (typed !== undefined) items[index] = typed
    })
  }

  #visitMembers(members: SchemaNode, variants: readonly Variant[], schemas: readonly unknown[]): void {
    const visit = (key: string, parts: readonly SchemaNode[]) =>
      this.#visitChild(
        key,
        members[key],
        memberShapes(variants, key),
        parts.flatMap((part) => memberSchemas(part, key)),
      )
    const keys = Object.keys(members)
    const isConditional = (key: string) =>
      typeof members[key] === 'string' && allVariants(memberShapes(variants, key)).some(isConditionalText)
    const conditionalKeys = new Set(keys.filter(isConditional))
    let parts = this.#applicableParts(schemas, members)
    if (conditionalKeys.size > 1) {
      // One condition may test a value whose type depends on another condition.
      const trial = shallowCopy(members)
      for (const key of conditionalKeys)
        setMember(trial, key, ignoringErrors(() => visit(key, parts)) ?? members[key])
      parts = this.#applicableParts(schemas, trial)
    }
    for (const key of keys) {
      if (typeof members[key] !== 'object' && !conditionalKeys.has(key)) continue
      const typed = visit(key, parts)
      if (typed === undefined) delete members[key]
      else setMember(members, key, typed)
    }
  }

  #visitChild(key: string, value: unknown, shapes: readonly Shape[], schemas: readonly unknown[]): unknown {
    this.#keys.push(key)
    try {
      return this.visit(value, allVariants(shapes), schemas)
    } finally {
      this.#keys.pop()
    }
  }

  /**
   * Returns the schemas that apply to a value. They include each `then` or `else` that holds, and the matching branch
   * of an object or list.
   */
  #applicableParts(schemas: readonly unknown[], value: unknown): SchemaNode[] {
    const parts = new Set(this.model.partsOf(schemas))
    for (const part of parts) {
      for (const { keyword, options } of branchingsOf([part])) {
        let taken: unknown
        if (keyword === 'if') {
          const holds = this.#strict.passes(part.if, value)
          if (holds !== undefined) taken = holds ? part.then : part.else
        } else if (typeof value === 'object')
          taken = options.find((each) => this.#lenient.passes(each, value) !== false)
        if (taken) for (const inner of this.model.partsOf([taken])) parts.add(inner)
      }
    }
    return [...parts]
  }
}

function itemSchema(part: SchemaNode, index: number): unknown {
  const tuple = tupleOf(part)
  if (tuple && index < tuple.length) return tuple[index]
  return Array.isArray(part.items) ? part.additionalItems : part.items
}

function memberSchemas(
  { properties, patternProperties, additionalProperties }: SchemaNode,
  key: string,
): unknown[] {
  const schemas = isObject(properties) && Object.hasOwn(properties, key) ? [properties[key]] : []
  for (const [source, schema] of Object.entries(isObject(patternProperties) ? patternProperties : {}))
    if (compilePattern(source, 'input').test(key)) schemas.push(schema)
  return schemas.length > 0 ? schemas : [additionalProperties]
}

/** Errors are ignored in the trial conversion. The final conversion reports them. */
function ignoringErrors(type: () => unknown): unknown {
  try {
    return type()
  } catch {
    return undefined
  }
}
