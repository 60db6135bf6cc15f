import { XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { Scanner } from '../../parsing/scanner.js'
import { ROOT_SCOPE, unprefixedFirst, uriOf } from '../../parsing/tags.js'
import { fallBack, LESS_THAN, TextReader } from './text-reader.js'

export const SLASH = 0x2f
const GREATER_THAN = 0x3e
const COLON = 0x3a
const EQUALS = 0x3d
/** Up to this many attributes, the fastest check for duplicates is to compare every pair. */
const FEW_ATTRIBUTES = 16
const MAX_CACHED_PREFIXES = 8

const bytesOf = (pattern: RegExp) =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))))
const STARTS_NAME = bytesOf(/[A-Za-z_]/)
const IN_NAME = bytesOf(/[\w.-]/)
const IN_ANY_NAME = bytesOf(/[\w.\x80-\xFF-]/)

/** The position of a name in the bytes. The name has a prefix if `localStart` is greater than `start`. */
export interface NameRange {
  start: number
  localStart: number
  nameEnd: number
  uri: string
}

export interface AttributeRange extends NameRange {
  value: string
}

export const NO_ATTRIBUTES: readonly AttributeRange[] = []

/**
 * Reads start and end tags for the generated reader. It stores the latest start tag in its own fields, which saves
 * allocating an object for each tag.
 */
export class TagReader extends TextReader implements NameRange {
  start = 0
  localStart = 0
  nameEnd = 0
  uri = ''
  /** The attributes without a prefix come first. Namespace declarations are left out. */
  attributes = NO_ATTRIBUTES
  isSelfClosing = false
  scope = ROOT_SCOPE
  /**
   * True if the current tag declares a namespace or has a name that is not simple ASCII. `Scanner` then checks it.
   */
  #needsScanner = false
  #prefixes: { prefix: string; uri: string }[] = []
  #prefixesScope = ROOT_SCOPE

  /** Moves into an element whose start tag has no prefix and no attributes. The two indexes enclose its name. */
  enter(start: number, nameEnd: number): void {
    this.at = nameEnd + 1
    this.start = this.localStart = start
    this.nameEnd = nameEnd
    this.uri = this.scope.defaultUri
    this.attributes = NO_ATTRIBUTES
    this.isSelfClosing = false
  }

  /** Reads any start tag, and adds its namespace declarations to `scope`. */
  open(): void {
    const { at } = this
    if (this.byte(at) !== LESS_THAN) fallBack()
    this.#needsScanner = false
    this.#readName(this, at + 1)
    const attributes = this.byte(this.nameEnd) === GREATER_THAN ? undefined : this.#readAttributes()
    this.isSelfClosing = this.byte(this.at) === SLASH
    if (this.isSelfClosing) this.at++
    if (this.byte(this.at++) !== GREATER_THAN) fallBack()
    if (this.#needsScanner) this.scope = new Scanner(this.slice(at, this.at)).startTag(this.scope).scope
    this.uri = this.start < this.localStart ? this.#uriOf(this) : this.scope.defaultUri
    this.attributes = attributes ? this.#resolveAttributes(attributes) : NO_ATTRIBUTES
  }

  /** Reads the end tag for the name between two indexes. */
  close(start: number, nameEnd: number): void {
    const { bytes, at } = this
    const length = nameEnd - start
    if (at + length + 2 >= this.end || bytes[at] !== LESS_THAN || bytes[at + 1] !== SLASH) fallBack()
    for (let index = 0; index < length; index++)
      if (bytes[at + 2 + index] !== bytes[start + index]) fallBack()
    const last = this.afterSpace(at + 2 + length)
    if (this.byte(last) !== GREATER_THAN) fallBack()
    this.at = last + 1
  }

  /** Whether the element that was just opened is `<a/>` or `<a></a>`. */
  get hasNoContent(): boolean {
    return this.isSelfClosing || this.hasTextAt('</', this.at)
  }

  slice(start: number, end: number): string {
    return this.bytes.toString('utf8', start, end)
  }

  localOf({ localStart, nameEnd }: NameRange): string {
    for (let at = localStart; at < nameEnd; at++)
      if (this.bytes[at]! >= 0x80) return this.slice(localStart, nameEnd)
    return this.latin1.slice(localStart, nameEnd)
  }

  /** Whether the bytes at an index equal `text`, which must be ASCII or a slice of `latin1`. */
  hasTextAt(text: string, at: number): boolean {
    for (let index = 0; index < text.length; index++)
      if (this.byte(at + index) !== text.charCodeAt(index)) return false
    return true
  }

  #readName(name: NameRange, start: number): void {
    const first = this.#endOfPart(start)
    const hasPrefix = this.byte(first) === COLON
    name.start = start
    name.localStart = hasPrefix ? first + 1 : start
    this.at = name.nameEnd = hasPrefix ? this.#endOfPart(first + 1) : first
  }

  #endOfPart(start: number): number {
    const { bytes, end } = this
    let at = start
    if (STARTS_NAME[this.byte(at)] === 1) while (at < end && IN_NAME[bytes[at]!] === 1) at++
    if (at > start && this.byte(at) < 0x80) return at
    this.#needsScanner = true
    while (at < end && IN_ANY_NAME[bytes[at]!] === 1) at++
    return at
  }

  #readAttributes(): AttributeRange[] | undefined {
    let attributes: AttributeRange[] | undefined
    for (;;) {
      const start = this.afterSpace(this.at)
      const next = this.byte(start)
      const isSpaced = start > this.at
      this.at = start
      if (!isSpaced || next === GREATER_THAN || next === SLASH) return attributes
      const attribute: AttributeRange = { start, localStart: start, nameEnd: start, uri: '', value: '' }
      this.#readName(attribute, start)
      const equals = this.afterSpace(this.at)
      if (this.byte(equals) !== EQUALS) fallBack()
      attribute.value = this.attributeValue(this.afterSpace(equals + 1))
      const firstPartEnd = attribute.localStart > start ? attribute.localStart - 1 : attribute.nameEnd
      if (firstPartEnd - start === 'xmlns'.length && this.hasTextAt('xmlns', start)) this.#needsScanner = true
      else if (!attributes) attributes = [attribute]
      else attributes.push(attribute)
    }
  }

  /**
   * Resolves the attributes' prefixes. It falls back if two have the same local name, because they are then either
   * malformed or compete for one property.
   */
  #resolveAttributes(attributes: AttributeRange[]): readonly AttributeRange[] {
    const isFew = attributes.length <= FEW_ATTRIBUTES
    let isInOrder = true
    for (let index = 0; index < attributes.length; index++) {
      const attribute = attributes[index]!
      if (attribute.start < attribute.localStart) attribute.uri = this.#uriOf(attribute)
      else if (index > 0 && attributes[index - 1]!.uri !== '') isInOrder = false
      for (let other = 0; isFew && other < index; other++)
        if (this.#haveSameLocalName(attribute, attributes[other]!)) fallBack()
    }
    if (!isFew && new Set(attributes.map((each) => this.localOf(each))).size < attributes.length) fallBack()
    return isInOrder ? attributes : unprefixedFirst(attributes)
  }

  #haveSameLocalName(first: NameRange, second: NameRange): boolean {
    const length = first.nameEnd - first.localStart
    if (length !== second.nameEnd - second.localStart) return false
    for (let index = 0; index < length; index++)
      if (this.bytes[first.localStart + index] !== this.bytes[second.localStart + index]) return false
    // `xsi:type` does not compete for a property that is called `type`.
    return (first.uri === XSI_NAMESPACE) === (second.uri === XSI_NAMESPACE)
  }

  #uriOf({ start, localStart }: NameRange): string {
    if (this.#prefixesScope !== this.scope) this.#prefixes = []
    this.#prefixesScope = this.scope
    for (const { prefix, uri } of this.#prefixes)
      if (prefix.length === localStart - 1 - start && this.hasTextAt(prefix, start)) return uri
    const uri = uriOf(this.slice(start, localStart - 1), this.scope) ?? fallBack()
    if (this.#prefixes.length < MAX_CACHED_PREFIXES)
      this.#prefixes.push({ prefix: this.latin1.slice(start, localStart - 1), uri })
    return uri
  }
}
