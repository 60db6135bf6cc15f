import type { Limits } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { tooDeepError } from '@fastify-conneg/model/internal/reading'
import { XMLNS_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import type { create } from 'xmlbuilder2'
import { Scanner } from '../parsing/scanner.js'
import type { StartTag } from '../parsing/tags.js'

type Builder = ReturnType<typeof create>
type DomNode = Builder['node']
type DomDocument = NonNullable<DomNode['ownerDocument']>

// The DOM compares each new attribute with all others of the element, which takes quadratic time.
const MAX_ATTRIBUTES = 1000

/**
 * Parses a text into an empty xmlbuilder2 document. It uses `Scanner`, because xmlbuilder2's parser checks too
 * little.
 */
export function readDocument(text: string, empty: Builder, limits: Pick<Limits, 'depth'>): Builder {
  new DomReader(text, empty.node as DomDocument, limits).read()
  return empty
}

class DomReader extends Scanner {
  #parent: DomNode

  constructor(
    text: string,
    private readonly document: DomDocument,
    private readonly limits: Pick<Limits, 'depth'>,
  ) {
    super(text)
    this.#parent = document
  }

  read(): void {
    this.#element(this.openRoot(), 1, undefined)
    this.closeRoot()
  }

  #element(tag: StartTag, depth: number, outerScope: StartTag['scope'] | undefined): void {
    if (depth > this.limits.depth) throw tooDeepError(this.limits, this.place(tag.start))
    const declares = tag.scope.outer !== undefined && tag.scope !== outerScope
    if (tag.attributes.length + (declares ? tag.scope.prefixes.size : 0) > MAX_ATTRIBUTES) {
      const message = (place: string) =>
        `The element ${quote(tag.name)} ${place} has more than ${MAX_ATTRIBUTES} attributes.`
      throw this.error('FST_CONNEG_LIMIT_EXCEEDED', message, tag.start)
    }
    const element = this.document.createElementNS(tag.uri || null, tag.name)
    for (const [prefix, uri] of declares ? tag.scope.prefixes : [])
      element.setAttributeNS(XMLNS_NAMESPACE, prefix ? `xmlns:${prefix}` : 'xmlns', uri)
    for (const { uri, name, value } of tag.attributes) element.setAttributeNS(uri, name, value)

    const parent = this.#parent
    this.#parent = parent.appendChild(element)
    for (;;) {
      const child = this.next(tag)
      this.#addText()
      if (!child) break
      this.#element(child, depth + 1, tag.scope)
    }
    this.#parent = parent
  }

  #addText(): void {
    if (this.characters !== '') this.#parent.appendChild(this.document.createTextNode(this.characters))
    this.characters = ''
  }

  protected override skipCommentOrInstruction(): boolean {
    const start = this.index
    if (!super.skipCommentOrInstruction()) return false
    this.#addText()
    const markup = this.text.slice(start, this.index)
    const [, target, data = ''] =
      /^<\?([^ \t\n]+)(?:[ \t\n]+(?![ \t\n])([^]*))?$/.exec(markup.slice(0, -2)) ?? []
    this.#parent.appendChild(
      target
        ? this.document.createProcessingInstruction(target, data)
        : this.document.createComment(markup.slice('<!--'.length, -'-->'.length)),
    )
    return true
  }
}
