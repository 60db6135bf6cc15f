import { setMember, shallowCopy } from '../objects.js'
import { branchingsOf } from './branching.js'
import { Evaluator } from './evaluate.js'
import { originOf, patternOf, tupleOf, type SchemaModel } from './model.js'
import {
  allVariants,
  fits,
  isObject,
  itemShapes,
  memberShapes,
  reachableFrom,
  variantsOf,
} from './navigate.js'
import type { SchemaNode } from './references.js'
import type { Shape, Variant } from './shape.js'

// A `then` or `else` can set the type of a value, and its `if` may depend on any other value in the body. Readers
// therefore leave such a value as a string, called a conditional text. This file converts it after the rest of the
// body has been read.

/** Converts a text to the type of `shape`, by the format's rules. Returning `undefined` omits the value. */
export type TypeText = (text: string, shape: Shape, keys: readonly string[]) => unknown

/** Whether a shape describes a text whose type depends on a condition. */
export function awaitsCondition(shape: Shape): boolean {
  return shape.kind === 'scalar' && originOf(shape)?.unconditional !== undefined
}

/** Returns the shape of a value without its conditional schemas. */
export function withoutConditions(shape: Shape): Shape {
  return awaitsCondition(shape) ? originOf(shape)!.unconditional!() : shape
}

const conditional = new WeakMap<Shape, boolean>()

/** Whether a shape has a conditional text, at any depth. */
export function hasConditionalTexts(shape: Shape): boolean {
  if (!conditional.has(shape)) conditional.set(shape, [...reachableFrom(shape)].some(awaitsCondition))
  return conditional.get(shape)!
}

/** Converts the conditional texts in a value to their types. It changes the value in place. */
export function typeByConditions(value: unknown, shape: Shape, typeText: TypeText): unknown {
  if (!hasConditionalTexts(shape)) return value
  // The rows of a tuple or of several lists have a union that no schema declares.
  const origin = originOf(shape) ?? originOf(variantsOf(shape).find((each) => fits(each, value)) ?? shape)
  if (!origin) return value
  const certain = origin.parts.filter((part) => !origin.conditional.has(part))
  return new Typing(origin.model, typeText).visit(value, variantsOf(shape), certain)
}

/** The keywords that affect how a text is read. */
const TYPING = ['type', 'format', 'const', 'enum', 'anyOf', 'oneOf']

/** Walks a body, evaluates each `if` on the way, and converts the conditional texts. */
class Typing {
  readonly #keys: string[] = []
  readonly #strict: Evaluator
  readonly #lenient: Evaluator

  constructor(
    private readonly model: SchemaModel,
    private readonly typeText: TypeText,
  ) {
    this.#strict = new Evaluator(model.references)
    this.#lenient = new Evaluator(model.references, true)
  }

  visit(value: unknown, variants: readonly Variant[], schemas: readonly unknown[]): unknown {
    if (typeof value === 'string') return variants.some(awaitsCondition) ? this.#text(value, schemas) : value
    if (typeof value !== 'object' || value === null || !variants.some(hasConditionalTexts)) return value
    if (Array.isArray(value)) this.#items(value, variants, this.#applying(schemas, value))
    else if (Object.getPrototypeOf(value) === Object.prototype)
      this.#members(value as SchemaNode, variants, schemas)
    return value
  }

  #text(text: string, schemas: readonly unknown[]): unknown {
    const parts = this.#applying(schemas, text).filter((part) => TYPING.some((keyword) => keyword in part))
    // The model caches a shape for each list of parts, and the client controls which conditions hold. Using at most
    // four parts bounds that cache.
    const telling = parts.length > 4 ? [...parts.slice(0, 2), ...parts.slice(-2)] : parts
    return this.typeText(text, this.model.shapeAfterConditions(telling), this.#keys)
  }

  #items(items: unknown[], variants: readonly Variant[], parts: readonly SchemaNode[]): void {
    items.forEach((item, index) => {
      const schemas = parts.map((part) => itemSchema(part, index))
      const typed = this.#inside(String(index), item, itemShapes(variants, index), schemas)
      if (typed !== undefined) items[index] = typed
    })
  }

  #members(members: SchemaNode, variants: readonly Variant[], schemas: readonly unknown[]): void {
    const visit = (key: string, parts: readonly SchemaNode[]) =>
      this.#inside(
        key,
        members[key],
        memberShapes(variants, key),
        parts.flatMap((part) => memberSchemas(part, key)),
      )
    const keys = Object.keys(members)
    const waits = (key: string) =>
      typeof members[key] === 'string' && allVariants(memberShapes(variants, key)).some(awaitsCondition)
    const waiting = new Set(keys.filter(waits))
    let parts = this.#applying(schemas, members)
    if (waiting.size > 1) {
      // One condition may test a value whose type depends on another condition.
      const trial = shallowCopy(members)
      for (const key of waiting) setMember(trial, key, attempt(() => visit(key, parts)) ?? members[key])
      parts = this.#applying(schemas, trial)
    }
    for (const key of keys) {
      if (typeof members[key] !== 'object' && !waiting.has(key)) continue
      const typed = visit(key, parts)
      if (typed === undefined) delete members[key]
      else setMember(members, key, typed)
    }
  }

  #inside(key: string, value: unknown, shapes: readonly Shape[], schemas: readonly unknown[]): unknown {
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
  #applying(schemas: readonly unknown[], value: unknown): SchemaNode[] {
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
    if (patternOf(source, 'input').test(key)) schemas.push(schema)
  return schemas.length > 0 ? schemas : [additionalProperties]
}

/** Errors are ignored in the trial conversion. The final conversion reports them. */
function attempt(type: () => unknown): unknown {
  try {
    return type()
  } catch {
    return undefined
  }
}
