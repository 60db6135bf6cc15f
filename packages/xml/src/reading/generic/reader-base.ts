import type { Limits, Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { setMember } from '@fastify-conneg/model/internal/data'
import {
  costOfText,
  forbiddenKeyError,
  isForbiddenKey,
  overBudgetError,
  tooDeepError,
  type Budget,
  type DateOptions,
  type TextSource,
} from '@fastify-conneg/model/internal/reading'
import { fits, xmlHintsOf, XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { holdsQNames } from '../../datatypes/simple-type.js'
import type { Field } from '../../mapping/layout.js'
import { expandedName, resolveName } from '../../mapping/qualified-names.js'
import { parseXsiType, TypeNames } from '../../mapping/type-names.js'
import { fromNodeText, fromXmlText, toNodeText } from '../../mapping/values.js'
import { allowsNamespace } from '../../mapping/wildcards.js'
import { copyElement } from '../../parsing/fragments.js'
import { Scanner } from '../../parsing/scanner.js'
import type { Attribute, NamespaceScope, StartTag } from '../../parsing/tags.js'
import { BranchChecker } from '../branch-checker.js'
import { withBreakMarks } from './text-markup.js'

export type XmlReadContext = DateOptions & { limits: Pick<Limits, 'depth'> }

/** Penalties measure how badly an element fits a union's branch. One invalid value outweighs all undeclared nodes. */
export const UNDECLARED_PENALTY = 1
export const INVALID_PENALTY = 1e7
/** For a number or boolean in a form that the writer would not use, such as `007`. This penalty only breaks a tie. */
const NOTATION_PENALTY = 2 ** -20

const MAX_URI_LENGTH = 256

/**
 * The base class of `GenericReader`. It holds the state of one pass through a document, which the functions that read
 * objects and lists share. It also converts texts to values.
 */
export abstract class ReaderBase {
  readonly scanner: Scanner
  readonly limits: XmlReadContext['limits']
  readonly branchChecker = new BranchChecker()
  depth = 0
  penalty = 0
  /** True while a union's branches are tried. Only then is `penalty` complete. */
  isTryingBranches = false
  /**
   * Tracks the properties that declare no namespace. `'differ'` means that one took an element in a parent that mixes
   * namespaces. `'may collide'` means that two elements may have competed for the same property.
   */
  namespaces: 'agree' | 'differ' | 'may collide' = 'agree'
  /** A cache for the time when branches are tried, because every union around an element may ask for its text. */
  #innerTexts: Map<number, { text: string; end: number }> | undefined
  #valueStart = 0
  readonly #source: TextSource

  constructor(
    text: string,
    protected readonly root: Shape,
    context: XmlReadContext,
    readonly budget: Budget,
    /** The result of `findShadowedElements`. It is set only in the second pass. */
    readonly shadowed?: ReadonlySet<number>,
  ) {
    this.scanner = new Scanner(text)
    this.limits = context.limits
    this.#source = { context, place: () => this.scanner.place(this.#valueStart) }
  }

  /** Reads the element that `tag` opens. Returns `undefined` for an empty element that means "no value". */
  abstract element(tag: StartTag, shape: Shape): unknown

  /** Charges the body's budget for the values that are created for an element. */
  charge(values: number, { start }: { start: number }): void {
    if (!this.budget.charge(values))
      throw this.scanner.error('FST_CONNEG_LIMIT_EXCEEDED', (place) => overBudgetError(place).message, start)
  }

  /** Refuses an element whose name is none of `names`. */
  refuseName(
    tag: StartTag,
    names: readonly { local: string | undefined; uri?: string | undefined }[],
  ): never {
    const describe = (local: string, uri: string | undefined) =>
      quote(local) + (uri ? ` in the namespace ${quote(uri)}` : '')
    const expected = names.flatMap(({ local, uri }) => (local === undefined ? [] : describe(local, uri)))
    const message = (place: string) =>
      `The element ${place} is ${describe(tag.local, tag.uri)}, but must be ${[...new Set(expected)].join(' or ')}.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  /** Throws an error about an element. `reason` continues the sentence after the element's name and position. */
  refuse(tag: StartTag, reason: string): never {
    const message = (place: string) => `The element ${quote(tag.name)} ${place} ${reason}.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, tag.start)
  }

  /** Converts a text to the type of `shape`. `scope` has the prefixes for a qualified name. */
  convertText(text: string, shape: Shape, start: number, scope: NamespaceScope): unknown {
    this.#valueStart = start
    let value = fromNodeText(text, shape, this.#source)
    if (holdsQNames(shape))
      value = Array.isArray(value)
        ? value.map((word: string) => this.qualifiedName(word, scope, start))
        : this.qualifiedName(value as string, scope, start)
    if (this.isTryingBranches) this.penalty += this.#penaltyOf(text, value, shape)
    return value
  }

  #penaltyOf(text: string, value: unknown, shape: Shape): number {
    if (this.branchChecker.findViolation(shape, value)) return INVALID_PENALTY
    const isConverted = typeof value !== 'string' && typeof value !== 'object'
    return isConverted && toNodeText(value) !== text.trim() ? NOTATION_PENALTY : 0
  }

  /** Converts the text of a field that is an attribute or an element's text. */
  convertFieldText(
    text: string,
    { property: { shape }, spaceSeparated }: Field,
    start: number,
    scope: NamespaceScope,
  ): unknown {
    if (!spaceSeparated) return this.convertText(text, shape, start, scope)
    this.#valueStart = start
    const single = shape.kind === 'union' ? fromXmlText(text, shape, this.#source) : undefined
    return single != null && fits(shape, single)
      ? single
      : this.convertText(text, spaceSeparated, start, scope)
  }

  /** Converts `prefix:name` to `{namespace}name`. */
  qualifiedName(text: string, scope: NamespaceScope, start: number): string {
    const name = resolveName(text, scope)
    if (name !== undefined) return this.chargeText(name, start)
    const message = (place: string) =>
      `The value ${quote(text)} ${place} is no qualified name, or its prefix is not declared. Add an xmlns attribute for the prefix.`
    throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, start)
  }

  /**
   * Charges the budget for a string that can be longer than its source in the body, such as one with a namespace URI.
   */
  chargeText(text: string, start: number): string {
    this.charge(1 + costOfText(text), { start })
    return text
  }

  /** Reads a child of `parent` as one string, for `x-any`. */
  readFragment(tag: StartTag, parent: StartTag): string {
    const { text } = copyElement(this.scanner, tag, parent.scope, (each, depth) => {
      if (this.depth + depth >= this.limits.depth)
        throw tooDeepError(this.limits, this.scanner.place(each.start))
    })
    return this.chargeText(text, tag.start)
  }

  /** Adds an attribute to the record of a property with `x-any`. Returns false if no such property takes it. */
  addWildcardAttribute(
    { uri, local, value, start }: Attribute,
    field: Field | undefined,
    values: Record<string, unknown>,
  ): boolean {
    if (!field || uri === XSI_NAMESPACE || !allowsNamespace(xmlHintsOf(field.property.shape).namespaces, uri))
      return false
    const key = this.chargeText(expandedName(uri, local), start)
    if (isForbiddenKey(key, value)) throw forbiddenKeyError(key, this.scanner.place(start))
    const { name } = field.property
    if (!Object.hasOwn(values, name)) setMember(values, name, {})
    setMember(values[name] as Record<string, unknown>, key, value)
    return true
  }

  typeName(tag: StartTag, attribute: Attribute, shape: Shape): string {
    const xsiType = parseXsiType(tag, attribute)
    const name = TypeNames.for(this.root).toSchemaName(xsiType, shape)
    // One declaration could otherwise put its URI into every element of a list.
    if (name !== undefined && name.length > xsiType.text.length + MAX_URI_LENGTH) {
      const message = (place: string) =>
        `The namespace of the type ${quote(attribute.value)} ${place} has more than ${MAX_URI_LENGTH} characters.`
      throw this.scanner.error('FST_CONNEG_LIMIT_EXCEEDED', message, attribute.start)
    }
    if (name === undefined) {
      const message = (place: string) =>
        `The prefix of the type ${quote(attribute.value)} ${place} is not declared. Add an xmlns attribute for it.`
      throw this.scanner.error('FST_CONNEG_INVALID_VALUE', message, attribute.start)
    }
    if (!fits(shape, name)) this.penalty += INVALID_PENALTY
    return name
  }

  /**
   * Reads all text inside an element, including that of its descendants. The result has break marks from
   * `withBreakMarks`.
   */
  readInnerText(tag: StartTag, depth = this.depth + 1): string {
    if (depth > this.limits.depth) throw tooDeepError(this.limits, this.scanner.place(tag.start))
    const { scanner } = this
    const known = this.#innerTexts?.get(tag.start)
    if (known) {
      scanner.index = known.end
      return known.text
    }
    let text = ''
    for (let child; (child = scanner.next(tag));)
      text += scanner.characters + this.readInnerText(child, depth + 1)
    text = withBreakMarks(tag, text + scanner.characters)
    if (this.isTryingBranches) (this.#innerTexts ??= new Map()).set(tag.start, { text, end: scanner.index })
    return text
  }
}
