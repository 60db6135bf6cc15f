import { quote } from '@fastify-conneg/model/internal/basics'
import { setMember } from '@fastify-conneg/model/internal/data'
import { XML_NAMESPACE, XMLNS_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import type { Cursor } from './cursor.js'

export interface Attribute {
  name: string
  local: string
  uri: string
  value: string
  start: number
}

/** The namespace declarations that apply at an element. */
export interface NamespaceScope {
  defaultUri: string
  prefixes: ReadonlyMap<string, string>
  outer: NamespaceScope | undefined
}

export interface StartTag {
  name: string
  local: string
  uri: string
  /** Without the namespace declarations. */
  attributes: readonly Attribute[]
  selfClosing: boolean
  start: number
  /** Where the element's content starts. */
  end: number
  scope: NamespaceScope
}

export const ROOT_SCOPE: NamespaceScope = {
  defaultUri: '',
  prefixes: new Map([['xml', XML_NAMESPACE]]),
  outer: undefined,
}

/** Resolves the namespace prefixes in a document's tags, and checks that no attribute is repeated. */
export class NamespaceResolver {
  readonly #uriNumbers = new Map<string, number>()

  constructor(private readonly cursor: Cursor) {}

  checkUnique(attributes: readonly Attribute[], keyOf: (attribute: Attribute) => string): void {
    if (attributes.length < 2) return
    const seen = new Set<string>()
    for (const attribute of attributes) {
      if (seen.size === seen.add(keyOf(attribute)).size)
        throw this.cursor.malformed(`the attribute ${quote(attribute.name)} is given twice`, attribute.start)
    }
  }

  /** Adds a tag's namespace declarations to its scope, and returns its other attributes. */
  applyDeclarations(tag: StartTag, all: readonly Attribute[]): Attribute[] {
    const declares = ({ name }: Attribute) => name === 'xmlns' || name.startsWith('xmlns:')
    const attributes = all.filter((attribute) => !declares(attribute))
    if (attributes.length < all.length) {
      const prefixes = new Map<string, string>()
      for (const { name, value, start } of all.filter(declares)) {
        const prefix = name.slice('xmlns:'.length)
        // Namespaces in XML 1.0 §3
        if (
          prefix === 'xmlns' ||
          value === XMLNS_NAMESPACE ||
          (prefix === 'xml') !== (value === XML_NAMESPACE)
        ) {
          throw this.cursor.malformed('the prefixes xml and xmlns and their namespaces are reserved', start)
        }
        if (prefix !== '' && value === '')
          throw this.cursor.malformed(`the prefix ${quote(prefix)} is declared without a namespace`, start)
        prefixes.set(prefix, interned(value))
      }
      tag.scope = { defaultUri: prefixes.get('') ?? tag.scope.defaultUri, prefixes, outer: tag.scope }
    }
    for (const attribute of attributes)
      if (attribute.name.includes(':')) this.resolvePrefix(attribute, tag.scope)
    this.checkUnique(attributes, ({ uri, local }) => `${this.#numberOf(uri)} ${local}`)
    return attributes
  }

  /**
   * Returns a short id for a URI. Otherwise a long URI would be copied into the key of every attribute that uses it.
   */
  #numberOf(uri: string): number {
    if (!this.#uriNumbers.has(uri)) this.#uriNumbers.set(uri, this.#uriNumbers.size)
    return this.#uriNumbers.get(uri)!
  }

  resolvePrefix(node: StartTag | Attribute, innermost: NamespaceScope): void {
    const colon = node.name.indexOf(':')
    const prefix = node.name.slice(0, colon)
    node.local = node.name.slice(colon + 1)
    const uri = uriOf(prefix, innermost)
    if (uri === undefined)
      throw this.cursor.malformed(`the prefix ${quote(prefix)} is not declared`, node.start)
    node.uri = uri
  }
}

/**
 * Interns a string by using it as an object key. V8 compares interned strings by identity, and other strings
 * character by character. That matters for a long URI, which is compared for every element.
 */
function interned(text: string): string {
  const holder = Object.create(null) as Record<string, null>
  setMember(holder, text, null)
  return Object.keys(holder)[0]!
}

export function uriOf(prefix: string, innermost: NamespaceScope): string | undefined {
  for (let scope: NamespaceScope | undefined = innermost; scope; scope = scope.outer) {
    const uri = scope.prefixes.get(prefix)
    if (uri !== undefined) return uri
  }
  return undefined
}

/** Sorts the attributes without a prefix first. If two have the same local name, the first one gets the property. */
export function unprefixedFirst<Each extends { uri: string }>(attributes: readonly Each[]): readonly Each[] {
  if (attributes.every(({ uri }) => uri === '')) return attributes
  return attributes.toSorted((a, b) => Number(a.uri !== '') - Number(b.uri !== ''))
}
