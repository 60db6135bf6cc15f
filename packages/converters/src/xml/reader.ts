import type { ArrayShape, Limits, Shape, UnionShape } from '@fastify-conneg/model'
import {
  anyShape,
  fits,
  itemShape,
  quote,
  setMember,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal'
import type { Source } from '../reading/date-values.js'
import type { DateOptions } from '../reading/dates.js'
import { forbiddenKey, isForbidden, tooDeep } from '../reading/guards.js'
import { fromText } from '../reading/scalars.js'
import { bindingOf, shapeAt, shapeForName, type Binding } from './bindings.js'
import { hintsOf, isOnlyNull } from './mapping.js'
import { Members } from './members.js'
import { decodeName, XSI_NAMESPACE } from './names.js'
import { Scanner } from './scanner.js'
import type { StartTag } from './tag-names.js'

type Context = DateOptions & { limits: Pick<Limits, 'depth'> }
type Values = Record<string, unknown>

/** How badly an element suits a union's branch: a wrong value outweighs any number of undeclared ones. */
const UNDECLARED = 1
const WRONG = 1e7

interface Attempt {
  value: unknown
  misfit: number
  end: number
  error?: unknown
}

const NOT_SPACE = /[^ \t\n\r]/

/** Parses XML, binding each element to its shape as it goes. */
export function readXml(text: string, shape: Shape, context: Context): unknown {
  return new Reader(new Scanner(text), context).document(shape)
}

class Reader {
  #depth = 0
  #misfit = 0
  /** What each element came to under each shape. It is kept while a union's branches are tried, so that none is read twice. */
  #attempts: Map<Shape, Map<number, Attempt>> | undefined
  #valueStart = 0
  readonly #source: Source
  private readonly limits: Context['limits']

  constructor(
    private readonly scanner: Scanner,
    context: Context,
  ) {
    this.limits = context.limits
    this.#source = { context, place: () => scanner.place(this.#valueStart) }
  }

  document(shape: Shape): unknown {
    const root = this.scanner.openRoot()
    const value = this.#element(root, this.#named(root, shape))
    this.scanner.closeRoot()
    return value
  }

  #named(tag: StartTag, shape: Shape): Shape {
    const named = shapeForName(shape, tag.local, tag.uri)
    if (named) return named
    const describe = (local: string, uri: string | undefined) =>
      quote(local) + (uri ? ` in the namespace ${quote(uri)}` : '')
    const expected = variantsOf(shape)
      .map(hintsOf)
      .flatMap(({ name, uri }) => (name === undefined ? [] : describe(name, uri)))
    const message = (place: string) =>
      `The element ${place} is ${describe(tag.local, tag.uri)}, but must be ${[...new Set(expected)].join(' or ')}.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  /** Reads the element that `tag` opens. Gives `undefined` for an empty one that stands for nothing. */
  #element(tag: StartTag, shape: Shape): unknown {
    if (++this.#depth > this.limits.depth) throw tooDeep(this.limits, this.scanner.place(tag.start))
    let value: unknown
    if (tag.attributes.length > 0 && isNil(tag)) value = this.#nil(tag, shape)
    else if (shape.kind === 'union') value = this.#union(tag, shape)
    else
      value =
        this.#attempts && shape.kind !== 'scalar'
          ? this.#accept(this.#attempt(tag, shape))
          : this.#variant(tag, shape)
    this.#depth--
    return value
  }

  #variant(tag: StartTag, shape: Variant): unknown {
    if (shape.kind === 'array') return this.#array(tag, shape)
    if (shape.kind === 'object') return this.#object(tag, shape)
    const child = this.scanner.next(tag)
    if (shape.kind === 'scalar' && !child) return this.#leaf(tag, shape)
    if (shape.kind === 'scalar') this.#misfit += WRONG
    return this.#object(tag, shape, { child })
  }

  #leaf(tag: StartTag, shape: Shape): unknown {
    if (this.#attempts) this.#misfit += tag.attributes.length * UNDECLARED
    return this.#typed(this.scanner.characters, shape, tag.start)
  }

  #typed(text: string, shape: Shape, start: number): unknown {
    this.#valueStart = start
    const value = fromText(text, shape, this.#source)
    if (this.#attempts && !fits(shape, value)) this.#misfit += WRONG
    return value
  }

  #nil(tag: StartTag, shape: Shape): null {
    if (this.scanner.next(tag) || NOT_SPACE.test(this.scanner.characters)) {
      throw this.scanner.error(
        'FST_CONNEG_INVALID_VALUE',
        (place) => `The element ${quote(tag.name)} ${place} is nil, but has content. Remove one of the two.`,
        tag.start,
      )
    }
    if (!shape.nullable) this.#misfit += WRONG
    return null
  }

  #array(tag: StartTag, shape: ArrayShape): unknown[] {
    const { scanner } = this
    const items: unknown[] = []
    for (;;) {
      const child = scanner.next(tag)
      if (scanner.characters !== '' && NOT_SPACE.test(scanner.characters)) {
        throw scanner.error(
          'FST_CONNEG_INVALID_VALUE',
          (place) => `The list ${quote(tag.name)} ${place} holds text. Put each item in an element.`,
          tag.start,
        )
      }
      if (!child) return items
      const item = itemShape(shape, items.length)
      if (!item) this.#misfit += WRONG
      const value = this.#element(child, this.#named(child, item ?? anyShape))
      items.push(value === undefined ? '' : value)
    }
  }

  /** `ahead` holds the outcome of the first call of `next`, where that has been made already. */
  #object(tag: StartTag, shape: Variant, ahead?: { child: StartTag | undefined }): unknown {
    const { scanner } = this
    const binding = bindingOf(shape)
    const members = new Members()
    const hasAttributes = tag.attributes.length > 0 && this.#attributes(tag, binding, members.values)
    const expects = !binding.text && !tag.selfClosing && this.#depth < this.limits.depth
    let text = ''
    let hasChildren = false
    for (let position = 0; ; hasChildren = true) {
      if (expects) position = this.#leaves(tag, binding, members.values, position)
      const child = ahead && !hasChildren ? ahead.child : scanner.next(tag)
      text += scanner.characters
      if (!child) {
        hasChildren ||= position > 0
        break
      }
      const slot = binding.element(child.local, child.uri)
      if (!slot.declared && binding.hidesElement(child.local)) {
        this.#skip(child)
        continue
      }
      const value = this.#element(child, shapeAt(slot, members.count(slot)))
      if (isForbidden(slot.key, value)) throw forbiddenKey(slot.key, scanner.place(child.start))
      if (!members.add(slot, value)) this.#misfit += WRONG
      if (!slot.declared && slot.whole === anyShape) this.#misfit += UNDECLARED
      position = Math.max(position, slot.position + 1)
    }

    if (
      !hasChildren &&
      !hasAttributes &&
      !binding.text &&
      !binding.hidesText &&
      (shape.kind !== 'object' || NOT_SPACE.test(text))
    ) {
      this.#misfit += shape.kind === 'any' ? UNDECLARED : WRONG
      return text
    }
    if (text !== '' || binding.text) this.#text(tag, binding, members.values, text, hasChildren)
    const values = members.finish(binding)
    if (this.#attempts)
      this.#misfit += binding.required.filter((key) => !Object.hasOwn(values, key)).length * WRONG
    return values
  }

  /** Passes over an element that the client may not see. Nothing of it counts, but it must be well-formed. */
  #skip(tag: StartTag, depth = this.#depth + 1): void {
    if (depth > this.limits.depth) throw tooDeep(this.limits, this.scanner.place(tag.start))
    for (let child; (child = this.scanner.next(tag));) this.#skip(child, depth + 1)
  }

  /** Reads the plain elements that come just as the schema lists them, from `start` on. Gives the position after them. */
  #leaves(parent: StartTag, { leaves }: Binding, values: Values, start: number): number {
    const { scanner } = this
    for (let position = start; ; position++) {
      const leaf = position < leaves.length ? leaves[position] : undefined
      const text =
        leaf && (leaf.uri === undefined || leaf.uri === parent.scope.defaultUri)
          ? scanner.leaf(leaf.local)
          : undefined
      if (text === undefined) return position
      const value = this.#typed(text, leaf!.shape, scanner.leafStart)
      if (value !== undefined) setMember(values, leaf!.key, value)
    }
  }

  /** Gives true if any attribute is data, and not just a hint to a schema validator. */
  #attributes(tag: StartTag, binding: Binding, members: Values): boolean {
    let found = false
    // Of two attributes with one local name, the one without a prefix has the first claim to a property.
    const ordered = tag.attributes.some(({ uri }) => uri !== '')
      ? tag.attributes.toSorted((a, b) => Number(a.uri !== '') - Number(b.uri !== ''))
      : tag.attributes
    for (const { name, local, uri, value, start } of ordered) {
      const property = binding.attribute(local, uri)?.property
      if (!property && (uri === XSI_NAMESPACE || binding.hidesAttribute(local))) continue
      found = true
      if (property && !Object.hasOwn(members, property.name)) {
        if (property.name === '__proto__') throw forbiddenKey(property.name, this.scanner.place(start))
        const typed = this.#typed(value, property.shape, start)
        if (typed !== undefined) members[property.name] = typed
      } else {
        const key = `@${decodeName(local)}`
        members[binding.extraKey(Object.hasOwn(members, key) ? `@${name}` : key, uri)] = value
        this.#misfit += UNDECLARED
      }
    }
    return found
  }

  #text(tag: StartTag, binding: Binding, members: Values, text: string, hasChildren: boolean): void {
    const blank = !NOT_SPACE.test(text)
    const property = binding.text?.property
    if (!property) {
      if (binding.hidesText || (blank && (hasChildren || text.includes('\n')))) return
      members[binding.extraKey('#text', '')] = text
      this.#misfit += UNDECLARED
      return
    }
    const content = blank && hasChildren && text.includes('\n') ? '' : text
    const value =
      content === '' && !property.required ? undefined : this.#typed(content, property.shape, tag.start)
    if (value !== undefined && property.name !== '__proto__') members[property.name] = value
  }

  /** Reads the element once for each branch that it could be, and takes the first of those that suit it best. */
  #union(tag: StartTag, shape: UnionShape): unknown {
    const variants = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
    const structured = variants.filter(({ kind }) => kind !== 'scalar')
    if (structured.length === 0) {
      const child = this.scanner.next(tag)
      if (child) this.#misfit += WRONG
      return child ? this.#object(tag, anyShape, { child }) : this.#leaf(tag, shape)
    }
    if (variants.length === 1 && !this.#attempts) return this.#variant(tag, variants[0]!)

    const outermost = !this.#attempts
    this.#attempts ??= new Map()
    let best: Attempt | undefined
    for (const variant of variants) {
      const attempt = this.#attempt(tag, variant)
      if (!best || attempt.misfit < best.misfit) best = attempt
      if (best.misfit === 0) break
    }
    if (outermost) this.#attempts = undefined
    return this.#accept(best!)
  }

  #attempt(tag: StartTag, shape: Variant): Attempt {
    const attempts = this.#attempts!.get(shape) ?? new Map<number, Attempt>()
    this.#attempts!.set(shape, attempts)
    let attempt = attempts.get(tag.start)
    if (attempt) return attempt

    const { scanner } = this
    const [misfit, depth] = [this.#misfit, this.#depth]
    this.#misfit = 0
    scanner.index = tag.end
    try {
      attempt = { value: this.#variant(tag, shape), misfit: this.#misfit, end: scanner.index }
    } catch (error) {
      // Another branch may have a use for this value, but none has for malformed XML.
      if ((error as { code?: string }).code !== 'FST_CONNEG_INVALID_VALUE') throw error
      attempt = { value: undefined, misfit: Infinity, end: scanner.index, error }
    }
    this.#misfit = misfit
    this.#depth = depth
    attempts.set(tag.start, attempt)
    return attempt
  }

  #accept({ value, misfit, end, error }: Attempt): unknown {
    if (error) throw error as Error
    this.#misfit += misfit
    this.scanner.index = end
    return value
  }
}

function isNil({ attributes }: StartTag): boolean {
  return attributes.some(
    ({ local, uri, value }) => local === 'nil' && uri === XSI_NAMESPACE && /^\s*(?:true|1)\s*$/.test(value),
  )
}
