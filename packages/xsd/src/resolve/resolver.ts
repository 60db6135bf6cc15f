import { suggestName } from '@fastify-conneg/model/internal/basics'
import { expandedName } from '@fastify-conneg/xml/internal'
import { XsdError } from '../errors.js'
import { XS_NAMESPACE, type XsdDocument, type XsdNode } from '../load/parse.js'
import { attributesOf } from './attributes.js'
import {
  ANY_TYPE,
  type ComplexType,
  type Derivation,
  type Element,
  type Occurrence,
  type Particle,
  type SimpleType,
  type Type,
} from './components.js'
import { Hierarchy } from './hierarchy.js'
import { parseNamespaces } from './namespaces.js'
import {
  builtInType,
  checkDefault,
  checkedValue,
  familyOf,
  listOf,
  restrict,
  unionOf,
  withFixedValue,
} from './simple-types.js'
import { childOf, isTrue, splitWords, SymbolTable } from './symbols.js'

const MODELS = ['group', 'all', 'choice', 'sequence']
const ALL_BLOCKS = ['extension', 'restriction', 'substitution']

/** Turns the nodes of schema files into components. It resolves each node on demand, and only once. */
export class Resolver {
  readonly hierarchy: Hierarchy
  readonly #symbols: SymbolTable
  readonly #resolved = new Map<XsdNode, unknown>()
  readonly #inProgress = new Set<XsdNode>()

  constructor(private readonly documents: readonly XsdDocument[]) {
    this.#symbols = new SymbolTable(documents)
    this.hierarchy = new Hierarchy(this.#symbols, {
      type: (node) => this.complexType(node),
      element: (node) => this.#element(node),
    })
  }

  /**
   * Returns the global elements with these names. Without names, it returns those of the entry file. If that file has
   * none, it returns those of the files that it includes.
   */
  roots(names: readonly string[]): Element[] {
    const entry = this.documents[0]!
    const all = this.#symbols.all('element')
    const isInNamespace = (node: XsdNode) => this.#symbols.nameOf(node).uri === entry.namespace
    if (names.length === 0) {
      const concrete = all.filter(({ attributes }) => !isTrue(attributes.abstract))
      const nodes = [
        concrete.filter(({ parent }) => parent === entry.root),
        concrete.filter(isInNamespace),
      ].find(({ length }) => length > 0)
      if (!nodes)
        throw new XsdError(
          entry.root,
          'The file declares no global element. Name one of an imported file with --root.',
        )
      return nodes.map((node) => this.#element(node))
    }
    const fullName = (node: XsdNode) => expandedName(this.#symbols.nameOf(node).uri, node.attributes.name!)
    const nodes = names.map((name) => {
      const named = all.filter((node) => node.attributes.name === name || fullName(node) === name)
      const node = named.find(isInNamespace) ?? (named.length === 1 ? named[0] : undefined)
      if (node && isTrue(node.attributes.abstract))
        throw new XsdError(node, `The element "${name}" is abstract, and so cannot be a root.`)
      if (node) return node
      const file = { file: entry.root.file }
      if (named.length > 1)
        throw new XsdError(
          file,
          `--root "${name}" is ambiguous. Write ${named.map((each) => `"${fullName(each)}"`).join(' or ')}.`,
        )
      const suggestion = suggestName(
        name,
        all.map(({ attributes }) => attributes.name!),
      )
      throw new XsdError(
        file,
        `There is no global element "${name}".${suggestion ? ` Did you mean "${suggestion}"?` : ''}`,
      )
    })
    return [...new Set(nodes)].map((node) => this.#element(node))
  }

  #resolveOnce<Result>(node: XsdNode, resolve: () => Result): Result {
    if (!this.#resolved.has(node)) {
      if (this.#inProgress.has(node))
        throw new XsdError(node, `<${node.tag.name}> is defined in terms of itself.`)
      this.#inProgress.add(node)
      this.#resolved.set(node, resolve())
    }
    return this.#resolved.get(node) as Result
  }

  #typeNamed(from: XsdNode, reference: string): Type {
    const name = this.#symbols.resolveReference(from, reference)
    const builtIn =
      name.uri !== XS_NAMESPACE ? undefined : name.local === 'anyType' ? ANY_TYPE : builtInType(name.local)
    if (builtIn) return builtIn
    if (name.uri === XS_NAMESPACE && !this.#symbols.lookUp('type', name))
      throw new XsdError(from, `XSD 1.0 has no built-in type "${name.local}".`)
    return this.#type(this.#symbols.find('type', from, reference))
  }

  #type(node: XsdNode): Type {
    return node.kind === 'simpleType' ? this.#simpleType(node) : this.complexType(node)
  }

  /** Returns the type that a node defines inline, or names in the given attribute. */
  #typeIn(node: XsdNode, attribute: string): Type | undefined {
    const [inner, reference] = [childOf(node, 'simpleType', 'complexType'), node.attributes[attribute]]
    return inner ? this.#type(inner) : reference === undefined ? undefined : this.#typeNamed(node, reference)
  }

  #requireSimple(node: XsdNode, type: Type | undefined): SimpleType {
    if (type?.kind !== 'simple') throw new XsdError(node, `<${node.tag.name}> needs a simple type here.`)
    return type
  }

  #nameAndDocumentation(node: XsdNode) {
    const name = this.#symbols.isGlobal(node) ? this.#symbols.nameOf(node) : undefined
    return { name, documentation: node.documentation }
  }

  #simpleType(node: XsdNode): SimpleType {
    return this.#resolveOnce(node, () => ({
      ...this.#derived(node.children[0] ?? node),
      ...this.#nameAndDocumentation(node),
    }))
  }

  #derived(node: XsdNode): SimpleType {
    if (node.kind === 'list') return listOf(this.#requireSimple(node, this.#typeIn(node, 'itemType')))
    if (node.kind !== 'union') return restrict(this.#requireSimple(node, this.#typeIn(node, 'base')), node)
    const named = splitWords(node.attributes.memberTypes).map((name) =>
      this.#requireSimple(node, this.#typeNamed(node, name)),
    )
    return unionOf([...named, ...node.children.map((child) => this.#simpleType(child))], node)
  }

  complexType(node: XsdNode): ComplexType {
    return this.#resolveOnce(node, (): ComplexType => {
      const content = childOf(node, 'simpleContent', 'complexContent')
      const holder = content ? (content.children[0] ?? content) : node
      const base = content && this.#typeNamed(holder, holder.attributes.base ?? '')
      const complexBase = base?.kind === 'complex' ? base : undefined
      const typeOf = (declaration: XsdNode) =>
        this.#requireSimple(declaration, this.#typeIn(declaration, 'type') ?? builtInType('anySimpleType'))
      const isMixed = isTrue(content?.attributes.mixed ?? node.attributes.mixed)
      return {
        kind: 'complex',
        ...this.#nameAndDocumentation(node),
        isAbstract: isTrue(node.attributes.abstract),
        blocks: this.#blocks(node),
        base: base && { type: base, by: holder.kind as Derivation },
        ...attributesOf(holder, complexBase, this.#symbols, typeOf),
        ...(content?.kind === 'simpleContent'
          ? { text: this.#text(holder, base!) }
          : this.#content(holder, complexBase, isMixed)),
      }
    })
  }

  #text(derivation: XsdNode, base: Type): SimpleType {
    const inner = childOf(derivation, 'simpleType')
    const text = inner ? this.#simpleType(inner) : base.kind === 'simple' ? base : base.text
    return restrict(this.#requireSimple(derivation, text), derivation)
  }

  #content(
    holder: XsdNode,
    base: ComplexType | undefined,
    isMixed: boolean,
  ): Pick<ComplexType, 'particle' | 'isMixed' | 'text'> {
    const model = childOf(holder, ...MODELS)
    const own = model && this.#particle(model)
    if (holder.kind !== 'extension' || !base) return { particle: own, isMixed }
    const isEmpty = !own || ('parts' in own && own.parts.length === 0)
    const particle: Particle | undefined = isEmpty
      ? base.particle
      : base.particle
        ? { kind: 'sequence', min: 1, max: 1, parts: [base.particle, own] }
        : own
    return { particle, isMixed: isMixed || base.isMixed, text: base.text }
  }

  #particle(node: XsdNode): Particle {
    const occurrence = occurrenceOf(node)
    const { ref, namespace = '##any' } = node.attributes
    if (node.kind === 'any')
      return {
        ...occurrence,
        kind: 'any',
        namespaces: parseNamespaces(namespace, this.#symbols.documentOf(node).namespace),
      }
    if (node.kind === 'element') {
      const element = this.#element(ref === undefined ? node : this.#symbols.find('element', node, ref))
      return { ...occurrence, kind: 'element', element, documentation: node.documentation }
    }
    if (node.kind !== 'group')
      return {
        ...occurrence,
        kind: node.kind as 'sequence',
        parts: node.children.map((child) => this.#particle(child)),
      }
    const group = this.#symbols.find('group', node, ref ?? '')
    const [model] = this.#resolveOnce(group, () => group.children.map((child) => this.#particle(child)))
    return { kind: 'sequence', parts: [], ...model, ...occurrence, name: group.attributes.name } as Particle
  }

  #element(node: XsdNode): Element {
    return this.#resolveOnce(node, (): Element => {
      const { fixed, nillable, abstract, substitutionGroup } = node.attributes
      const head =
        substitutionGroup === undefined
          ? undefined
          : this.#element(this.#symbols.find('element', node, substitutionGroup))
      const whenEmpty = fixed ?? node.attributes.default
      let type: Type | undefined
      const resolveType = () => {
        const found = this.#typeIn(node, 'type') ?? head?.type() ?? ANY_TYPE
        const text = found.kind === 'simple' ? found : found.text
        if (text) checkDefault(node, text)
        return found
      }
      return {
        name: this.#symbols.nameOf(node),
        documentation: node.documentation,
        type: () => (type ??= resolveType()),
        constrain: (text) => (fixed === undefined ? text : withFixedValue(text, node, fixed)),
        whenEmpty,
        defaultFor: (text) =>
          whenEmpty && familyOf(text.item ?? text) === 'QName'
            ? checkedValue(node, whenEmpty, text)
            : whenEmpty,
        isFixed: fixed !== undefined,
        // An element with a fixed value cannot be nil.
        isNillable: isTrue(nillable) && fixed === undefined,
        isAbstract: isTrue(abstract),
        blocks: this.#blocks(node),
      }
    })
  }

  #blocks(node: XsdNode): string[] {
    const blocks = node.attributes.block ?? this.#symbols.documentOf(node).root.attributes.blockDefault
    return blocks === '#all' ? ALL_BLOCKS : splitWords(blocks)
  }
}

function occurrenceOf(node: XsdNode): Occurrence {
  const { minOccurs = '1', maxOccurs = '1' } = node.attributes
  const count = (text: string) => (/^\+?\d+$/.test(text) ? Number(text) : NaN)
  const [min, max] = [count(minOccurs), maxOccurs === 'unbounded' ? Infinity : count(maxOccurs)]
  if (min <= max) return { min, max }
  throw new XsdError(
    node,
    `minOccurs="${minOccurs}" and maxOccurs="${maxOccurs}" are no range of whole numbers.`,
  )
}
