import type { XsdNode } from '../load/parse.js'
import { memoize } from '../memoize.js'
import { ANY_TYPE, type ComplexType, type Element, type Type } from './components.js'
import { childOf, type SymbolTable } from './symbols.js'

interface Resolve {
  type(node: XsdNode): ComplexType
  element(node: XsdNode): Element
}

/** Finds the types that `xsi:type` can select in place of a type, and the members of each substitution group. */
export class Hierarchy {
  readonly #subtypes = new Map<XsdNode, XsdNode[]>()
  readonly #members = new Map<XsdNode, XsdNode[]>()

  constructor(
    private readonly symbols: SymbolTable,
    private readonly resolve: Resolve,
  ) {
    const note = (map: Map<XsdNode, XsdNode[]>, key: XsdNode | undefined, node: XsdNode) => {
      if (key && key !== node) map.set(key, [...(map.get(key) ?? []), node])
    }
    for (const node of symbols.all('complexType')) note(this.#subtypes, this.#baseOf(node), node)
    for (const node of symbols.all('element')) {
      const head = node.attributes.substitutionGroup
      if (head !== undefined) note(this.#members, symbols.find('element', node, head), node)
    }
  }

  #baseOf(type: XsdNode): XsdNode | undefined {
    const derivation = childOf(type, 'simpleContent', 'complexContent')?.children[0]
    if (!derivation?.attributes.base) return undefined
    const base = this.symbols.lookUp(
      'type',
      this.symbols.resolveReference(derivation, derivation.attributes.base),
    )
    // A type in `xs:redefine` has the same base as the type that it replaces.
    const original = base === type && this.symbols.find('type', derivation, derivation.attributes.base)
    return original && original !== type ? this.#baseOf(original) : base
  }

  /**
   * Returns the types that an element can have, with its declared type first. Abstract and blocked types are left
   * out.
   */
  typesOf(element: Element, declared: ComplexType): ComplexType[] {
    const node = declared.name && this.symbols.lookUp('type', declared.name)
    const subtypes = descendantsOf(node, this.#subtypes).map((each) => this.resolve.type(each))
    const blocks = [...element.blocks, ...declared.blocks]
    return [declared, ...subtypes.filter((type) => !isBlocked(type, declared, blocks))].filter(
      ({ isAbstract }) => !isAbstract,
    )
  }

  /** Returns the elements that can appear where a content model names `head`. */
  readonly elementsFor = memoize((head: Element): readonly Element[] => {
    const node = this.symbols.lookUp('element', head.name)
    const isOpen =
      node &&
      this.#members.has(node) &&
      this.resolve.element(node) === head &&
      !head.blocks.includes('substitution')
    const members = isOpen ? descendantsOf(node, this.#members).map((each) => this.resolve.element(each)) : []
    const type = head.type()
    const blocks = [...head.blocks, ...(type.kind === 'complex' ? type.blocks : [])]
    return [head, ...members.filter((member) => !isBlocked(member.type(), type, blocks))].filter((each) =>
      this.canOccur(each),
    )
  })

  /** False for an abstract element, and for an element whose type is abstract and has no concrete subtype. */
  canOccur(element: Element): boolean {
    if (element.isAbstract) return false
    const type = element.type()
    return type.kind === 'simple' || !type.isAbstract || this.typesOf(element, type).length > 0
  }
}

function descendantsOf(
  node: XsdNode | undefined,
  children: ReadonlyMap<XsdNode, readonly XsdNode[]>,
): XsdNode[] {
  const found = new Set(node && [node])
  for (const each of found) for (const child of children.get(each) ?? []) found.add(child)
  return [...found].slice(1)
}

/** Whether any derivation between a type and its ancestor is of a blocked kind. */
function isBlocked(type: Type, ancestor: Type, blocks: readonly string[]): boolean {
  if (type === ancestor || type === ANY_TYPE) return false
  if (type.kind === 'simple' || !type.base) return blocks.includes('restriction')
  return blocks.includes(type.base.by) || isBlocked(type.base.type, ancestor, blocks)
}
