import type { Shape } from '@fastify-conneg/model'
import { reachableFrom, variantsOf, xmlHintsOf, XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import { uriOf, type Attribute, type StartTag } from '../parsing/tags.js'

const XS_NAMESPACE = 'http://www.w3.org/2001/XMLSchema'

/** The prefixes that a type's name may use even if the schema does not declare them. */
export const TYPE_PREFIXES: ReadonlyMap<string, string> = new Map([
  ['xs', XS_NAMESPACE],
  ['xsd', XS_NAMESPACE],
])

/** Splits a type's name as it appears in the data: `Card`, `pay:Card` or `{urn:pay}Card`. */
export function splitTypeName(text: string): { uri?: string; prefix?: string; local: string } {
  const brace = text.startsWith('{') ? text.lastIndexOf('}') : -1
  if (brace > 0) return { uri: text.slice(1, brace), local: text.slice(brace + 1) }
  const colon = text.indexOf(':')
  return colon < 0 ? { local: text } : { prefix: text.slice(0, colon), local: text.slice(colon + 1) }
}

export function typeAttributeOf({ attributes }: StartTag): Attribute | undefined {
  return attributes.find(({ local, uri }) => local === 'type' && uri === XSI_NAMESPACE)
}

/** An element's `xsi:type`. It has no `uri` if its prefix is not declared. */
export interface XsiType {
  text: string
  local: string
  uri: string | undefined
  elementUri: string
}

export function parseXsiType(tag: StartTag, { value }: Attribute): XsiType {
  const text = value.trim()
  const colon = text.indexOf(':')
  const uri = colon < 0 ? tag.scope.defaultUri : uriOf(text.slice(0, colon), tag.scope)
  return { text, local: text.slice(colon + 1), uri, elementUri: tag.uri }
}

const NO_MATCH = 0
const BY_LOCAL_NAME = 1
const BY_NAMESPACE = 2
const typeNamesCache = new WeakMap<Shape, TypeNames>()

/** Matches the `xsi:type` values of a document with the type names of a schema, even if their prefixes differ. */
export class TypeNames {
  readonly #prefixes = new Map<string, string>()
  readonly #defaults = new Set<string>()
  readonly #uris = new Set<string>()

  static for(root: Shape): TypeNames {
    if (!typeNamesCache.has(root)) typeNamesCache.set(root, new TypeNames(root))
    return typeNamesCache.get(root)!
  }

  private constructor(root: Shape) {
    for (const { uri, prefix, place } of [...reachableFrom(root)].map(xmlHintsOf)) {
      if (!uri) continue
      this.#uris.add(uri)
      if (prefix !== undefined) this.#prefixes.set(prefix, this.#prefixes.get(prefix) ?? uri)
      else if (place !== 'attribute') this.#defaults.add(uri)
    }
  }

  /**
   * Finds the value in a property's `const` or `enum` that names the type. A closer match has a higher `rank`, and 0
   * means no match.
   */
  match(type: XsiType, shape: Shape): { value?: string; rank: number } {
    let best: { value?: string; rank: number } = { rank: NO_MATCH }
    for (const variant of variantsOf(shape)) {
      for (const value of (variant.kind === 'scalar' && variant.values) || []) {
        const rank = typeof value === 'string' ? this.#rank(type, value) : NO_MATCH
        if (rank > best.rank) best = { value: value as string, rank }
      }
    }
    return best
  }

  /** Returns the type's name as the schema would write it, or `undefined` if its prefix cannot be resolved. */
  toSchemaName(type: XsiType, shape: Shape): string | undefined {
    const { text, local, uri } = type
    const listed = this.match(type, shape).value
    if (listed !== undefined || uri === undefined) return listed
    const candidates = [
      text,
      ...[...this.#prefixes.keys(), 'xs'].map((prefix) => `${prefix}:${local}`),
      local,
    ]
    return candidates.find((each) => this.#rank(type, each) === BY_NAMESPACE) ?? `{${uri}}${local}`
  }

  #rank(type: XsiType, value: string): number {
    const { local, prefix, uri } = splitTypeName(value)
    if (local !== type.local) return NO_MATCH
    if (uri === undefined && prefix === undefined) return this.#rankUnprefixed(type)
    const wanted = uri ?? this.#prefixes.get(prefix!) ?? TYPE_PREFIXES.get(prefix!)
    if (wanted !== undefined) return wanted === type.uri ? BY_NAMESPACE : NO_MATCH
    return type.uri !== undefined || value === type.text ? BY_LOCAL_NAME : NO_MATCH
  }

  /**
   * Ranks a name that has no prefix in the schema. Such a name is in its element's namespace. If the element has a
   * prefix, the name can also be in the default namespace around the element.
   */
  #rankUnprefixed({ uri, elementUri }: XsiType): number {
    if (uri === undefined) return NO_MATCH
    if (uri === elementUri) return BY_NAMESPACE
    if (!this.#uris.has(elementUri)) return BY_LOCAL_NAME
    return this.#defaults.has(uri) && !this.#defaults.has(elementUri) ? BY_NAMESPACE : NO_MATCH
  }
}
