import type { Limits, Shape } from '@fastify-conneg/model'
import {
  forbiddenKey,
  isForbidden,
  tooDeep,
  type DateOptions,
  type Source,
} from '@fastify-conneg/model/converting'
import {
  costOfText,
  fits,
  hintsOf,
  overBudget,
  quote,
  setMember,
  XSI_NAMESPACE,
  type Budget,
} from '@fastify-conneg/model/internal'
import { Breaches } from './breaches.js'
import { holdsQNames } from './datatypes/simple-type.js'
import { copyElement } from './fragments.js'
import type { Field } from './layout.js'
import { expandedName, resolveName } from './qnames.js'
import { Scanner } from './scanner.js'
import type { Attribute, Scope, StartTag } from './tag-names.js'
import { sentType, TypeNames } from './type-names.js'
import { fromNodeText, fromXmlText, textOf } from './values.js'
import { takesNamespace } from './wildcards.js'
import { amidText } from './words.js'

export type Context = DateOptions & { limits: Pick<Limits, 'depth'> }

/** How badly an element suits a union's branch: a wrong value outweighs any number of undeclared ones. */
export const UNDECLARED = 1
export const WRONG = 1e7
/** A number or boolean that is not spelt as it would be written, such as `007`. It only settles a tie. */
const RESPELT = 2 ** -20

const LONGEST_URI = 256

/** One pass through a document: what the readers of objects, lists and unions share, and the reading of texts. */
export abstract class Walk {
  readonly scanner: Scanner
  readonly limits: Context['limits']
  readonly breaches = new Breaches()
  depth = 0
  misfit = 0
  /** True while a union's branches are tried. Only then is `misfit` complete. */
  isTrying = false
  /** Whether properties without a namespace have taken elements of another one than their parents', and maybe of several. */
  namespaces: 'agree' | 'differ' | 'may collide' = 'agree'
  /** Kept while branches are tried, since each union around an element may ask for its words. */
  #words: Map<number, { text: string; end: number }> | undefined
  #valueStart = 0
  readonly #source: Source

  constructor(
    text: string,
    protected readonly root: Shape,
    context: Context,
    readonly budget: Budget,
    /** Where the elements start that a sibling shuts out, once they have been searched for. */
    readonly shutOut?: ReadonlySet<number>,
  ) {
    this.scanner = new Scanner(text)
    this.limits = context.limits
    this.#source = { context, place: () => this.scanner.place(this.#valueStart) }
  }

  /** Reads the element that `tag` opens. Gives `undefined` for an empty one that stands for nothing. */
  abstract element(tag: StartTag, shape: Shape): unknown

  /** Charges the budget for values that an element gives. */
  make(values: number, { start }: { start: number }): void {
    if (!this.budget.make(values))
      throw this.scanner.error('FST_CONNEG_LIMIT_EXCEEDED', (place) => overBudget(place).message, start)
  }

  /** Refuses an element whose name is none of `names`. */
  misnamed(tag: StartTag, names: readonly { local: string | undefined; uri?: string | undefined }[]): never {
    const describe = (local: string, uri: string | undefined) =>
      quote(local) + (uri ? ` in the namespace ${quote(uri)}` : '')
    const expected = names.flatMap(({ local, uri }) => (local === undefined ? [] : describe(local, uri)))
    const message = (place: string) =>
      `The element ${place} is ${describe(tag.local, tag.uri)}, but must be ${[...new Set(expected)].join(' or ')}.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  /** Refuses an element. `fault` goes on from its name and place. */
  refuse(tag: StartTag, fault: string): never {
    const message = (place: string) => `The element ${quote(tag.name)} ${place} ${fault}.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  /** `scope` has the prefixes for a qualified name. */
  typed(text: string, shape: Shape, start: number, scope: Scope): unknown {
    this.#valueStart = start
    let value = fromNodeText(text, shape, this.#source)
    if (holdsQNames(shape))
      value = Array.isArray(value)
        ? value.map((word: string) => this.qualifiedName(word, scope, start))
        : this.qualifiedName(value as string, scope, start)
    if (this.isTrying) this.misfit += this.#misfitOf(text, value, shape)
    return value
  }

  #misfitOf(text: string, value: unknown, shape: Shape): number {
    if (this.breaches.find(shape, value)) return WRONG
    const isConverted = typeof value !== 'string' && typeof value !== 'object'
    return isConverted && textOf(value) !== text.trim() ? RESPELT : 0
  }

  /** The value of an attribute or of an element's text. */
  simple(text: string, { property: { shape }, spaced }: Field, start: number, scope: Scope): unknown {
    if (!spaced) return this.typed(text, shape, start, scope)
    this.#valueStart = start
    const single = shape.kind === 'union' ? fromXmlText(text, shape, this.#source) : undefined
    return single != null && fits(shape, single) ? single : this.typed(text, spaced, start, scope)
  }

  /** The `{namespace}name` that a `prefix:name` stands for. */
  qualifiedName(text: string, scope: Scope, start: number): string {
    const name = resolveName(text, scope)
    if (name !== undefined) return this.charged(name, start)
    const message = (place: string) =>
      `The value ${quote(text)} ${place} is no qualified name, or its prefix is not declared. Add an xmlns attribute for the prefix.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, start)
  }

  /** Charges a text that the body does not spell out in its place, such as one that holds a namespace. */
  charged(text: string, start: number): string {
    this.make(1 + costOfText(text), { start })
    return text
  }

  /** Reads a child of `parent` as one string, for `x-any`. */
  fragment(tag: StartTag, parent: StartTag): string {
    const { text } = copyElement(this.scanner, tag, parent.scope, (each, depth) => {
      if (this.depth + depth >= this.limits.depth) throw tooDeep(this.limits, this.scanner.place(each.start))
    })
    return this.charged(text, tag.start)
  }

  /** Puts an attribute into the record of a property with `x-any`. Gives false if there is none that takes it. */
  anyAttribute(
    { uri, local, value, start }: Attribute,
    field: Field | undefined,
    values: Record<string, unknown>,
  ): boolean {
    if (!field || uri === XSI_NAMESPACE || !takesNamespace(hintsOf(field.property.shape).namespaces, uri))
      return false
    const key = this.charged(expandedName(uri, local), start)
    if (isForbidden(key, value)) throw forbiddenKey(key, this.scanner.place(start))
    const { name } = field.property
    if (!Object.hasOwn(values, name)) setMember(values, name, {})
    setMember(values[name] as Record<string, unknown>, key, value)
    return true
  }

  typeName(tag: StartTag, attribute: Attribute, shape: Shape): string {
    const sent = sentType(tag, attribute)
    const name = TypeNames.for(this.root).spell(sent, shape)
    // One declaration could otherwise put its URI into every element of a list.
    if (name !== undefined && name.length > sent.text.length + LONGEST_URI) {
      const message = (place: string) =>
        `The namespace of the type ${quote(attribute.value)} ${place} has more than ${LONGEST_URI} characters.`
      throw this.scanner.error('FST_CONNEG_LIMIT_EXCEEDED', message, attribute.start)
    }
    if (name === undefined) {
      const message = (place: string) =>
        `The prefix of the type ${quote(attribute.value)} ${place} is not declared. Add an xmlns attribute for it.`
      throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, attribute.start)
    }
    if (!fits(shape, name)) this.misfit += WRONG
    return name
  }

  /** All the text inside an element, in order, as `amidText` gives it. */
  words(tag: StartTag, depth = this.depth + 1): string {
    if (depth > this.limits.depth) throw tooDeep(this.limits, this.scanner.place(tag.start))
    const { scanner } = this
    const known = this.#words?.get(tag.start)
    if (known) {
      scanner.index = known.end
      return known.text
    }
    let text = ''
    for (let child; (child = scanner.next(tag));) text += scanner.characters + this.words(child, depth + 1)
    text = amidText(tag, text + scanner.characters)
    if (this.isTrying) (this.#words ??= new Map()).set(tag.start, { text, end: scanner.index })
    return text
  }
}
