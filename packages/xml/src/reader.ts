import type { Shape, UnionShape } from '@fastify-conneg/model'
import { tooDeep } from '@fastify-conneg/model/converting'
import {
  anyShape,
  budgetOf,
  CONTAINER_COST,
  pointerOf,
  quote,
  valueAt,
  variantsOf,
  XSI_NAMESPACE,
  type Variant,
} from '@fastify-conneg/model/internal'
import { bindingOf } from './bindings.js'
import { breachOfPick, namesOf, oneOf, shapeForName, type Picked } from './choices.js'
import { isProse, readProse } from './inline.js'
import { rootField } from './layout.js'
import { readList, readMixedList } from './list-reader.js'
import { appearancesOf, isMixed, isOnlyNull, isSpaced } from './mapping.js'
import { readAsProperty, readNilObject, readObject } from './object-reader.js'
import { findShutOut } from './rivals.js'
import { isStrict } from './strict/layout.js'
import { readStrict } from './strict/reader.js'
import type { StartTag } from './tag-names.js'
import { sentType, typeAttributeOf, TypeNames } from './type-names.js'
import { isTrue, NOT_SPACE, textOf } from './values.js'
import { UNDECLARED, Walk, WRONG, type Context } from './walk.js'

/** The result of reading one element as one branch of a union. */
interface Attempt {
  value: unknown
  misfit: number
  end: number
  error?: unknown
}

/**
 * Parses XML with the generic reader, which binds each element to its shape in one pass.
 * A later sibling can shadow an element that is already bound (see `findShadowedElements`). This is rare, so only a
 * document that shows signs of it is searched for shadowed elements and then read again.
 */
export function readXml(text: string, shape: Shape, context: Context): unknown {
  const budget = budgetOf(context, text.length)
  const before = budget.valuesLeft
  const reader = new Reader(text, shape, context, budget)
  let outcome: () => unknown
  try {
    const value = reader.document()
    if (reader.namespaces !== 'may collide') return value
    outcome = () => value
  } catch (error) {
    if (reader.namespaces === 'agree' || (error as { code?: string }).code === 'FST_CONNEG_MALFORMED_BODY')
      throw error
    outcome = () => {
      throw error
    }
  }
  const shutOut = findShutOut(text, context.limits)
  if (shutOut.size === 0) return outcome()
  budget.make(budget.valuesLeft - before)
  return new Reader(text, shape, context, budget, shutOut).document()
}

/** The reader that handles every schema and document. It selects the way to read each element by its shape. */
class Reader extends Walk {
  /**
   * The result for each shape and element. It is cached while a union's branches are tried, to avoid reading twice.
   */
  #attempts: Map<Shape, Map<number, Attempt>> | undefined

  document(): unknown {
    const tag = this.scanner.openRoot()
    const value = this.#root(tag, this.root)
    this.scanner.closeRoot()
    return value
  }

  #root(tag: StartTag, shape: Shape): unknown {
    const field = rootField(shape)
    if (!field || shape.kind !== 'object')
      return this.element(tag, shapeForName(shape, tag) ?? this.misnamed(tag, namesOf(shape)))
    const names = appearancesOf(field.property.shape, field.name).map(({ name }) => name)
    return readAsProperty(this, tag, shape) ?? this.misnamed(tag, names)
  }

  element(tag: StartTag, shape: Picked): unknown {
    if (++this.depth > this.limits.depth) throw tooDeep(this.limits, this.scanner.place(tag.start))
    let value: unknown
    if (isStrict(shape)) value = readStrict(this, tag, variantsOf(shape))
    else if (tag.attributes.length > 0 && isNil(tag)) value = this.#nil(tag, shape)
    else if (shape.kind === 'scalar') value = this.#scalar(tag, shape)
    else if (shape.kind === 'union') value = this.#union(tag, shape)
    else value = this.#attempts ? this.#accept(this.#attempt(tag, shape)) : this.#variant(tag, shape)
    if (shape.ruledOut) this.#holdToBranch(tag, value, shape, shape.ruledOut)
    this.depth--
    return value
  }

  #holdToBranch(tag: StartTag, value: unknown, picked: Shape, ruledOut: readonly Shape[]): void {
    const breach = breachOfPick(value, picked, ruledOut, this.breaches)
    if (!breach) return
    const key = quote(breach.path.join('.'))
    const text = quote(textOf(valueAt(value, pointerOf(breach.path)) ?? null))
    const fault =
      breach.keyword === 'required'
        ? `lacks ${key}, which an element of its name or type must have`
        : `has ${breach.path.length > 0 ? `the ${key}` : 'the value'} ${text}, which breaks the "${breach.keyword}" for an element of its name or type`
    const message = (place: string) =>
      `The element ${quote(tag.name)} ${place} ${fault}. Correct its content, or send the element that is meant.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  #variant(tag: StartTag, shape: Variant): unknown {
    if (shape.kind === 'array' && !isSpaced(shape))
      return isMixed(shape) ? readMixedList(this, tag, shape) : readList(this, tag, shape)
    if (shape.kind === 'object')
      return isStrict(shape) ? readStrict(this, tag, [shape]) : readObject(this, tag, shape)
    const child = this.scanner.next(tag)
    if (shape.kind !== 'any' && !child) return this.#leaf(tag, shape)
    if (shape.kind !== 'any') this.misfit += WRONG
    return readObject(this, tag, shape, { child })
  }

  /**
   * Reads an element whose shape accepts only scalars. If the element has children and is not free text, the result
   * is an object, which the validator will refuse.
   */
  #scalar(tag: StartTag, shape: Shape): unknown {
    const child = this.scanner.next(tag)
    if (!child) return this.#leaf(tag, shape)
    const prose = isProse(shape) ? readProse(this, tag, child) : undefined
    this.misfit += prose === undefined ? WRONG : UNDECLARED
    return prose ?? readObject(this, tag, anyShape, { child })
  }

  #leaf(tag: StartTag, shape: Shape): unknown {
    if (this.#attempts) this.misfit += tag.attributes.length * UNDECLARED
    return this.typed(this.scanner.characters, shape, tag.start, tag.scope)
  }

  #nil(tag: StartTag, shape: Shape): unknown {
    if (this.scanner.next(tag) || NOT_SPACE.test(this.scanner.characters))
      this.refuse(tag, 'is nil, but has content. Remove one of the two')
    const object = readNilObject(this, tag, shape)
    if (object) return object
    if (!shape.nullable) this.misfit += WRONG
    return null
  }

  #union(tag: StartTag, shape: UnionShape): unknown {
    const all = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
    const variants = tag.attributes.length > 0 ? this.#ofType(tag, all) : all
    const value = this.#bestOf(tag, shape, variants)
    if (variants.length < all.length) {
      const ruledOut = all.filter((variant) => !variants.includes(variant))
      this.#holdToBranch(tag, value, oneOf(variants), ruledOut)
    }
    return value
  }

  /** Reads the element once for each possible branch, and returns the first result that has the lowest penalty. */
  #bestOf(tag: StartTag, shape: UnionShape, variants: readonly Variant[]): unknown {
    const structured = variants.filter(({ kind }) => kind !== 'scalar')
    if (structured.length === 0) return this.#scalar(tag, shape)
    if (variants.length === 1 && !this.#attempts) return this.#variant(tag, variants[0]!)

    const outermost = !this.#attempts
    this.#attempts ??= new Map()
    this.isTrying = true
    const before = this.budget.valuesLeft
    let tried = 0
    let best: Attempt | undefined
    for (const variant of variants) {
      const attempt = this.#attempt(tag, variant)
      tried++
      if (!best || attempt.misfit < best.misfit) best = attempt
      if (best.misfit === 0) break
    }
    if (outermost) {
      this.#attempts = undefined
      // Only one result is kept, so the budget gets back the share of the other attempts.
      this.budget.make(((this.budget.valuesLeft - before) * (tried - 1)) / tried)
    }
    this.isTrying = !outermost
    return this.#accept(best!)
  }

  /** Returns the branches that best match the element's `xsi:type`, or all branches if none matches. */
  #ofType(tag: StartTag, variants: Variant[]): Variant[] {
    const attribute = typeAttributeOf(tag)
    if (!attribute) return variants
    const sent = sentType(tag, attribute)
    const ranks = variants.map((variant) => {
      const { type } = bindingOf(variant)
      return type ? TypeNames.for(this.root).match(sent, type.property.shape).rank : 0
    })
    const best = Math.max(...ranks)
    return variants.filter((_, index) => ranks[index] === best)
  }

  #attempt(tag: StartTag, shape: Variant): Attempt {
    const attempts = this.#attempts!.get(shape) ?? new Map<number, Attempt>()
    this.#attempts!.set(shape, attempts)
    let attempt = attempts.get(tag.start)
    if (attempt) return attempt
    this.make(CONTAINER_COST, tag)
    const { scanner } = this
    const [misfit, depth] = [this.misfit, this.depth]
    this.misfit = 0
    scanner.index = tag.end
    try {
      attempt = { value: this.#variant(tag, shape), misfit: this.misfit, end: scanner.index }
    } catch (error) {
      // Another branch may accept this value, but no branch accepts malformed XML.
      if ((error as { code?: string }).code !== 'FST_CONNEG_INVALID_VALUE') throw error
      attempt = { value: undefined, misfit: Infinity, end: scanner.index, error }
    }
    this.misfit = misfit
    this.depth = depth
    attempts.set(tag.start, attempt)
    return attempt
  }

  #accept({ value, misfit, end, error }: Attempt): unknown {
    if (error) throw error as Error
    this.misfit += misfit
    this.scanner.index = end
    return value
  }
}

function isNil({ attributes }: StartTag): boolean {
  return attributes.some(({ local, uri, value }) => local === 'nil' && uri === XSI_NAMESPACE && isTrue(value))
}
