import { suggestName } from '@fastify-conneg/model/internal/basics'
import { expandedName, resolveName, splitName } from '@fastify-conneg/xml/internal'
import { XsdError } from '../errors.js'
import type { XsdDocument, XsdNode } from '../load/parse.js'
import type { Name } from './components.js'

/** Names are unique within each symbol space. Simple and complex types share one. */
export type SymbolSpace = 'type' | 'element' | 'attribute' | 'group' | 'attributeGroup'

const spaceOf = ({ kind }: XsdNode) => (kind.endsWith('Type') ? 'type' : kind)
const keyOf = (space: string, { uri, local }: Name) => `${space} ${expandedName(uri, local)}`

export const childOf = (node: XsdNode, ...kinds: string[]) =>
  node.children.find(({ kind }) => kinds.includes(kind))
export const isTrue = (value: string | undefined) => value === 'true' || value === '1'
export const splitWords = (value = '') => value.split(/\s+/).filter(Boolean)

/** The global declarations and definitions of all files, by their names. */
export class SymbolTable {
  readonly #documents: ReadonlyMap<XsdNode, XsdDocument>
  readonly #globals = new Map<string, XsdNode>()
  /** Maps each definition in an `xs:redefine` to the definition that it replaces. */
  readonly #originals = new Map<XsdNode, XsdNode>()

  constructor(documents: readonly XsdDocument[]) {
    this.#documents = new Map(documents.map((document) => [document.root, document]))
    for (const { root } of documents)
      for (const node of root.children) if (node.attributes.name) this.#declare(node)
    // The loop runs backwards, because a file comes before the file that it redefines, which may redefine a third.
    for (const { root } of documents.toReversed())
      for (const { kind, children } of root.children)
        if (kind === 'redefine') children.forEach((node) => this.#redefine(node))
  }

  #declare(node: XsdNode): void {
    const key = keyOf(spaceOf(node), this.nameOf(node))
    const first = this.#globals.get(key)
    if (!first) this.#globals.set(key, node)
    // A duplicate is allowed if it is equal, because a set of schemas often has two copies of a shared file.
    else if (!isSame(first, node))
      throw new XsdError(
        node,
        `The ${key} is defined in another way at ${first.file}:${first.line}. If one file is a copy of the other, use --map to read only one.`,
      )
  }

  #redefine(node: XsdNode): void {
    const key = keyOf(spaceOf(node), this.nameOf(node))
    const original = this.#globals.get(key)
    if (!original) throw new XsdError(node, `There is no ${key} to redefine.`)
    this.#originals.set(node, original)
    this.#globals.set(key, node)
  }

  documentOf(node: XsdNode): XsdDocument {
    return node.parent ? this.documentOf(node.parent) : this.#documents.get(node)!
  }

  /** The name of a declaration or definition. A local one has a namespace only if its form is qualified. */
  nameOf(node: XsdNode): Name {
    const { root, namespace } = this.documentOf(node)
    const isLocal = node.parent !== root && node.parent?.kind !== 'redefine'
    const form = node.attributes.form ?? root.attributes[`${node.kind}FormDefault`]
    return { uri: isLocal && form !== 'qualified' ? '' : namespace, local: node.attributes.name! }
  }

  /** False for a local definition, and for one that has been redefined. */
  isGlobal(node: XsdNode): boolean {
    return (
      node.attributes.name !== undefined &&
      this.#globals.get(keyOf(spaceOf(node), this.nameOf(node))) === node
    )
  }

  all(kind: string): XsdNode[] {
    return [...this.#globals.values()].filter((node) => node.kind === kind)
  }

  /** Resolves the qualified name in an attribute of `node`. */
  resolveReference(node: XsdNode, text: string): Name {
    const name = resolveName(text, node.tag.scope)
    if (name === undefined)
      throw new XsdError(node, `"${text}" is no qualified name, or its prefix is not declared.`)
    const { uri, local } = splitName(name)!
    const { root, namespace } = this.documentOf(node)
    // A file without a `targetNamespace` takes the namespace of the file that includes it. This also applies to its
    // references.
    return { uri: uri === '' && root.attributes.targetNamespace === undefined ? namespace : uri, local }
  }

  lookUp(space: SymbolSpace, name: Name): XsdNode | undefined {
    return this.#globals.get(keyOf(space, name))
  }

  /**
   * Returns the target of a reference, or throws. Inside a redefinition, its own name refers to the original
   * definition.
   */
  find(space: SymbolSpace, from: XsdNode, text: string): XsdNode {
    const name = this.resolveReference(from, text)
    let top = from
    while (top.parent && !this.#originals.has(top)) top = top.parent
    const isOwnName =
      from.kind !== 'element' &&
      this.#originals.has(top) &&
      keyOf(spaceOf(top), this.nameOf(top)) === keyOf(space, name)
    const found = isOwnName ? this.#originals.get(top) : this.lookUp(space, name)
    if (found) return found
    const names = [...this.#globals.values()]
      .filter((node) => spaceOf(node) === space)
      .map((node) => this.nameOf(node))
    const suggestion = suggestName(
      name.local,
      names.filter(({ uri }) => uri === name.uri).map(({ local }) => local),
    )
    const isLoaded = [...this.#documents.values()].some(({ namespace }) => namespace === name.uri)
    const remedy = suggestion
      ? ` Did you mean "${suggestion}"?`
      : isLoaded || !name.uri
        ? ''
        : ` Import its namespace, and name its file with --map "${name.uri}=<file>".`
    throw new XsdError(
      from,
      `<${from.tag.name}> refers to the ${keyOf(space, name)}, which no file defines.${remedy}`,
    )
  }
}

function isSame(a: XsdNode, b: XsdNode): boolean {
  const attributesKey = ({ attributes }: XsdNode) =>
    Object.entries(attributes)
      .map(([name, value]) => `${name}=${value?.replace(/^[\w.-]+:/, '')}`)
      .sort()
      .join()
  return (
    a.kind === b.kind &&
    attributesKey(a) === attributesKey(b) &&
    a.children.length === b.children.length &&
    a.children.every((child, index) => isSame(child, b.children[index]!))
  )
}
