import type { Shape, UnionShape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { toPointer, valueAt } from '@fastify-conneg/model/internal/data'
import { budgetOf, CONTAINER_COST, tooDeepError } from '@fastify-conneg/model/internal/reading'
import { anyShape, variantsOf, XSI_NAMESPACE, type Variant } from '@fastify-conneg/model/internal/schema'
import { rootField } from '../../mapping/layout.js'
import { elementFormsOf, isMixedContent, isOnlyNull, isSpaceSeparated } from '../../mapping/names.js'
import { parseXsiType, typeAttributeOf, TypeNames } from '../../mapping/type-names.js'
import { isTrue, NOT_SPACE, toNodeText } from '../../mapping/values.js'
import type { StartTag } from '../../parsing/tags.js'
import { bindingOf } from '../bindings.js'
import {
  requiredNamesOf,
  shapeForName,
  unionOf,
  violationOfSelected,
  type NarrowedShape,
} from '../branch-selection.js'
import { hasXsdContent } from '../xsd-content/layout.js'
import { readXsdContent } from '../xsd-content/reader.js'
import { isFreeText, readFreeText } from './inline-elements.js'
import { readList, readMixedList } from './lists.js'
import { readAsProperty, readNilObject, readObject } from './objects.js'
import { INVALID_PENALTY, ReaderBase, UNDECLARED_PENALTY, type XmlReadContext } from './reader-base.js'
import { findShadowedElements } from './shadowed-elements.js'

/** The result of reading one element as one branch of a union. */
interface Attempt {
  value: unknown
  penalty: number
  end: number
  error?: unknown
}

/**
 * Parses XML with the generic reader, which binds each element to its shape in one pass.
 * A later sibling can shadow an element that is already bound (see `findShadowedElements`). This is rare, so only a
 * document that shows signs of it is searched for shadowed elements and then read again.
 */
export function readXml(text: string, shape: Shape, context: XmlReadContext): unknown {
  const budget = budgetOf(context, text.length)
  const before = budget.valuesLeft
  const reader = new GenericReader(text, shape, context, budget)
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
  const shadowed = findShadowedElements(text, context.limits)
  if (shadowed.size === 0) return outcome()
  budget.charge(budget.valuesLeft - before)
  return new GenericReader(text, shape, context, budget, shadowed).document()
}

/** The reader that handles every schema and document. It selects the way to read each element by its shape. */
class GenericReader extends ReaderBase {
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
      return this.element(tag, shapeForName(shape, tag) ?? this.refuseName(tag, requiredNamesOf(shape)))
    const names = elementFormsOf(field.property.shape, field.name).map(({ name }) => name)
    return readAsProperty(this, tag, shape) ?? this.refuseName(tag, names)
  }

  element(tag: StartTag, shape: NarrowedShape): unknown {
    if (++this.depth > this.limits.depth) throw tooDeepError(this.limits, this.scanner.place(tag.start))
    let value: unknown
    if (hasXsdContent(shape)) value = readXsdContent(this, tag, variantsOf(shape))
    else if (tag.attributes.length > 0 && isNil(tag)) value = this.#nil(tag, shape)
    else if (shape.kind === 'scalar') value = this.#scalar(tag, shape)
    else if (shape.kind === 'union') value = this.#union(tag, shape)
    else value = this.#attempts ? this.#accept(this.#attempt(tag, shape)) : this.#variant(tag, shape)
    if (shape.ruledOut) this.#checkSelectedBranch(tag, value, shape, shape.ruledOut)
    this.depth--
    return value
  }

  #checkSelectedBranch(tag: StartTag, value: unknown, selected: Shape, ruledOut: readonly Shape[]): void {
    const violation = violationOfSelected(value, selected, ruledOut, this.branchChecker)
    if (!violation) return
    const key = quote(violation.path.join('.'))
    const text = quote(toNodeText(valueAt(value, toPointer(violation.path)) ?? null))
    const reason =
      violation.keyword === 'required'
        ? `lacks ${key}, which an element of its name or type must have`
        : `has ${violation.path.length > 0 ? `the ${key}` : 'the value'} ${text}, which breaks the "${violation.keyword}" for an element of its name or type`
    const message = (place: string) =>
      `The element ${quote(tag.name)} ${place} ${reason}. Correct its content, or send the element that is meant.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  #variant(tag: StartTag, shape: Variant): unknown {
    if (shape.kind === 'array' && !isSpaceSeparated(shape))
      return isMixedContent(shape) ? readMixedList(this, tag, shape) : readList(this, tag, shape)
    if (shape.kind === 'object')
      return hasXsdContent(shape) ? readXsdContent(this, tag, [shape]) : readObject(this, tag, shape)
    const child = this.scanner.next(tag)
    if (shape.kind !== 'any' && !child) return this.#leaf(tag, shape)
    if (shape.kind !== 'any') this.penalty += INVALID_PENALTY
    return readObject(this, tag, shape, { child })
  }

  /**
   * Reads an element whose shape accepts only scalars. If the element has children and is not free text, the result
   * is an object, which the validator will refuse.
   */
  #scalar(tag: StartTag, shape: Shape): unknown {
    const child = this.scanner.next(tag)
    if (!child) return this.#leaf(tag, shape)
    const freeText = isFreeText(shape) ? readFreeText(this, tag, child) : undefined
    this.penalty += freeText === undefined ? INVALID_PENALTY : UNDECLARED_PENALTY
    return freeText ?? readObject(this, tag, anyShape, { child })
  }

  #leaf(tag: StartTag, shape: Shape): unknown {
    if (this.#attempts) this.penalty += tag.attributes.length * UNDECLARED_PENALTY
    return this.convertText(this.scanner.characters, shape, tag.start, tag.scope)
  }

  #nil(tag: StartTag, shape: Shape): unknown {
    if (this.scanner.next(tag) || NOT_SPACE.test(this.scanner.characters))
      this.refuse(tag, 'is nil, but has content. Remove one of the two')
    const object = readNilObject(this, tag, shape)
    if (object) return object
    if (!shape.nullable) this.penalty += INVALID_PENALTY
    return null
  }

  #union(tag: StartTag, shape: UnionShape): unknown {
    const all = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
    const variants = tag.attributes.length > 0 ? this.#branchesForXsiType(tag, all) : all
    const value = this.#bestBranch(tag, shape, variants)
    if (variants.length < all.length) {
      const ruledOut = all.filter((variant) => !variants.includes(variant))
      this.#checkSelectedBranch(tag, value, unionOf(variants), ruledOut)
    }
    return value
  }

  /** Reads the element once for each possible branch, and returns the first result that has the lowest penalty. */
  #bestBranch(tag: StartTag, shape: UnionShape, variants: readonly Variant[]): unknown {
    const structured = variants.filter(({ kind }) => kind !== 'scalar')
    if (structured.length === 0) return this.#scalar(tag, shape)
    if (variants.length === 1 && !this.#attempts) return this.#variant(tag, variants[0]!)

    const outermost = !this.#attempts
    this.#attempts ??= new Map()
    this.isTryingBranches = true
    const before = this.budget.valuesLeft
    let tried = 0
    let best: Attempt | undefined
    for (const variant of variants) {
      const attempt = this.#attempt(tag, variant)
      tried++
      if (!best || attempt.penalty < best.penalty) best = attempt
      if (best.penalty === 0) break
    }
    if (outermost) {
      this.#attempts = undefined
      // Only one result is kept, so the budget gets back the share of the other attempts.
      this.budget.charge(((this.budget.valuesLeft - before) * (tried - 1)) / tried)
    }
    this.isTryingBranches = !outermost
    return this.#accept(best!)
  }

  /** Returns the branches that best match the element's `xsi:type`, or all branches if none matches. */
  #branchesForXsiType(tag: StartTag, variants: Variant[]): Variant[] {
    const attribute = typeAttributeOf(tag)
    if (!attribute) return variants
    const xsiType = parseXsiType(tag, attribute)
    const ranks = variants.map((variant) => {
      const { xsiType: type } = bindingOf(variant)
      return type ? TypeNames.for(this.root).match(xsiType, type.property.shape).rank : 0
    })
    const best = Math.max(...ranks)
    return variants.filter((_, index) => ranks[index] === best)
  }

  #attempt(tag: StartTag, shape: Variant): Attempt {
    const attempts = this.#attempts!.get(shape) ?? new Map<number, Attempt>()
    this.#attempts!.set(shape, attempts)
    let attempt = attempts.get(tag.start)
    if (attempt) return attempt
    this.charge(CONTAINER_COST, tag)
    const { scanner } = this
    const [penalty, depth] = [this.penalty, this.depth]
    this.penalty = 0
    scanner.index = tag.end
    try {
      attempt = { value: this.#variant(tag, shape), penalty: this.penalty, end: scanner.index }
    } catch (error) {
      // Another branch may accept this value, but no branch accepts malformed XML.
      if ((error as { code?: string }).code !== 'FST_CONNEG_INVALID_VALUE') throw error
      attempt = { value: undefined, penalty: Infinity, end: scanner.index, error }
    }
    this.penalty = penalty
    this.depth = depth
    attempts.set(tag.start, attempt)
    return attempt
  }

  #accept({ value, penalty, end, error }: Attempt): unknown {
    if (error) throw error as Error
    this.penalty += penalty
    this.scanner.index = end
    return value
  }
}

function isNil({ attributes }: StartTag): boolean {
  return attributes.some(({ local, uri, value }) => local === 'nil' && uri === XSI_NAMESPACE && isTrue(value))
}
