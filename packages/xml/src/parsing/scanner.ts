import { quote } from '@fastify-conneg/model/internal/basics'
import { XML_NAME } from '@fastify-conneg/model/internal/schema'
import { Cursor } from './cursor.js'
import { NamespaceResolver, ROOT_SCOPE, type Attribute, type NamespaceScope, type StartTag } from './tags.js'

const NO_ATTRIBUTES: readonly Attribute[] = []
const QUALIFIED_NAME = new RegExp(`${XML_NAME}(?::${XML_NAME})?`, 'uy')
const ATTRIBUTE_SPECIALS = /[<&\t\n]/

const LESS_THAN = 0x3c
const SLASH = 0x2f
const GREATER_THAN = 0x3e
const EXCLAMATION_MARK = 0x21
const QUESTION_MARK = 0x3f
const COLON = 0x3a

const NOT_IN_NAME = 0
const STARTS_NAME = 2
const ASCII_NAMES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code)
  return /[A-Za-z_]/.test(character) ? STARTS_NAME : /[\d.-]/.test(character) ? 1 : NOT_IN_NAME
})

/**
 * A pull parser for XML 1.0 with namespaces and without a DTD. The caller asks for one element at a time. To read an
 * element's content again, the caller sets `index` back to the start tag's `end`.
 */
export class Scanner extends Cursor {
  /** The character data that the latest call of `next` passed over. */
  characters = ''
  /** The start index of the element that `readLeaf` has read last. */
  leafStart = 0
  // Most documents contain neither `&` nor `]]>`. One search here saves a search in each piece of text.
  readonly #hasReferences = this.text.includes('&')
  readonly #hasCdataEnds = this.text.includes(']]>')
  readonly #names = new NamespaceResolver(this)
  #isPrefixed = false

  openRoot(): StartTag {
    this.skipProlog()
    if (this.text[this.index] !== '<')
      throw this.malformed(
        this.index < this.text.length ? 'text stands before the root element' : 'there is no root element',
      )
    return this.startTag(ROOT_SCOPE)
  }

  closeRoot(): void {
    this.skipMisc()
    if (this.index < this.text.length) throw this.malformed('something follows the root element')
  }

  /** Continues reading inside `parent`. Returns the start tag of the next child, or `undefined` after the end tag. */
  next(parent: StartTag): StartTag | undefined {
    const { text } = this
    this.characters = ''
    if (parent.selfClosing) return undefined
    for (;;) {
      const markup = text.charCodeAt(this.index) === LESS_THAN ? this.index : text.indexOf('<', this.index)
      if (markup < 0)
        throw this.malformed(`the document ends before ${quote(parent.name)} is closed`, text.length)
      if (markup > this.index) this.characters += this.#characterData(markup)
      this.index = markup
      const kind = text.charCodeAt(markup + 1)
      if (kind === SLASH) return this.#endTag(parent)
      if (kind !== EXCLAMATION_MARK && kind !== QUESTION_MARK) return this.startTag(parent.scope)
      if (!this.skipCommentOrInstruction()) this.characters += this.#cdataSection()
    }
  }

  /**
   * Reads `<name>text</name>` if exactly that comes next, after any white space. Most elements have this form, and
   * comparing a known name is faster than parsing one.
   */
  readLeaf(name: string): string | undefined {
    const { text, index: before } = this
    this.skipSpace()
    const start = this.index + name.length + 2
    const end =
      text.charCodeAt(this.index) === LESS_THAN && this.#endsTag(name, this.index + 1)
        ? text.indexOf('<', start)
        : -1
    if (end < 0 || text.charCodeAt(end + 1) !== SLASH || !this.#endsTag(name, end + 2)) {
      this.index = before
      return undefined
    }
    this.leafStart = this.index
    this.index = start
    const content = this.#characterData(end)
    this.index = end + name.length + 3
    return content
  }

  #endsTag(name: string, start: number): boolean {
    const { text } = this
    for (let index = 0; index < name.length; index++)
      if (text.charCodeAt(start + index) !== name.charCodeAt(index)) return false
    return text.charCodeAt(start + name.length) === GREATER_THAN
  }

  #characterData(end: number): string {
    const raw = this.text.slice(this.index, end)
    if (this.#hasCdataEnds && raw.includes(']]>'))
      throw this.malformed('text must not contain "]]>"', this.index + raw.indexOf(']]>'))
    return this.#hasReferences && raw.includes('&') ? this.resolve(raw, this.index) : raw
  }

  #cdataSection(): string {
    if (!this.text.startsWith('<![CDATA[', this.index))
      throw this.malformed('"<!" starts neither a comment nor a CDATA section')
    const start = this.index + '<![CDATA['.length
    const end = this.findClosing(']]>', start, 'CDATA section')
    this.index = end + 3
    return this.text.slice(start, end)
  }

  #endTag({ name }: StartTag): undefined {
    const { text, index: start } = this
    this.index = start + 2 + name.length
    if (!this.#endsTag(name, start + 2)) {
      this.skipSpace()
      if (!text.startsWith(name, start + 2) || text.charCodeAt(this.index) !== GREATER_THAN)
        throw this.malformed(`expected the end tag of ${quote(name)}`, start)
    }
    this.index++
    return undefined
  }

  #name(): string {
    const { text, index: start } = this
    let index = start
    let code = text.charCodeAt(index)
    if (code < 128 && ASCII_NAMES[code] === STARTS_NAME) {
      do code = text.charCodeAt(++index)
      while (code < 128 && ASCII_NAMES[code] !== NOT_IN_NAME)
    }
    this.#isPrefixed = false
    if (index > start && code < 128 && code !== COLON) return text.slice(start, (this.index = index))

    QUALIFIED_NAME.lastIndex = start
    const name = QUALIFIED_NAME.exec(text)?.[0]
    if (name === undefined)
      throw this.malformed(
        start < text.length
          ? 'expected a name. In text, write "<" as &lt;'
          : 'the document ends inside a tag',
      )
    this.index = start + name.length
    this.#isPrefixed = name.includes(':')
    return name
  }

  /** Reads the start tag at the current index. `outer` holds the namespace declarations around it. */
  startTag(outer: NamespaceScope): StartTag {
    const start = this.index++
    const name = this.#name()
    const prefixed = this.#isPrefixed
    const tag: StartTag = {
      name,
      local: name,
      uri: '',
      attributes: NO_ATTRIBUTES,
      selfClosing: false,
      start,
      end: 0,
      scope: outer,
    }
    if (this.text.charCodeAt(this.index) !== GREATER_THAN) this.#restOfTag(tag)
    tag.end = ++this.index
    if (prefixed) this.#names.resolvePrefix(tag, tag.scope)
    else tag.uri = tag.scope.defaultUri
    return tag
  }

  /** Reads up to the tag's closing `>`. */
  #restOfTag(tag: StartTag): void {
    const { text } = this
    const attributes: Attribute[] = []
    let usesNamespaces = false
    for (;;) {
      const spaced = this.skipSpace()
      const code = text.charCodeAt(this.index)
      if (code === GREATER_THAN) break
      if (code === SLASH && text.charCodeAt(this.index + 1) === GREATER_THAN) {
        tag.selfClosing = true
        this.index++
        break
      }
      if (!spaced)
        throw this.malformed(
          this.index < text.length
            ? 'expected a space or the end of the tag'
            : 'the document ends inside a tag',
        )
      const start = this.index
      const name = this.#name()
      usesNamespaces ||= this.#isPrefixed || name === 'xmlns'
      attributes.push({ name, local: name, uri: '', value: this.#attributeValue(), start })
    }
    this.#names.checkUnique(attributes, ({ name }) => name)
    tag.attributes = usesNamespaces ? this.#names.applyDeclarations(tag, attributes) : attributes
  }

  #attributeValue(): string {
    const { text } = this
    this.skipSpace()
    if (text[this.index] !== '=') throw this.malformed('expected "=" and a value')
    this.index++
    this.skipSpace()
    const mark = text[this.index]
    if (mark !== '"' && mark !== "'") throw this.malformed("an attribute's value must stand in quotes")
    const start = this.index + 1
    const raw = text.slice(start, this.findClosing(mark, start, 'attribute value'))
    this.index = start + raw.length + 1
    if (!ATTRIBUTE_SPECIALS.test(raw)) return raw
    if (raw.includes('<'))
      throw this.malformed(
        'an attribute\'s value must not contain "<". Write it as &lt;',
        start + raw.indexOf('<'),
      )
    // XML 1.0 §3.3.3
    return this.resolve(raw.replace(/[\t\n]/g, ' '), start)
  }
}
