import type { XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import { expandedName } from '@fastify-conneg/xml/internal'
import type { XsdNode } from '../load/parse.js'
import type { Attribute, ComplexType, SimpleType } from './components.js'
import { intersection, parseNamespaces, union } from './namespaces.js'
import { checkDefault, withFixedValue } from './simple-types.js'
import type { SymbolTable } from './symbols.js'

type Attributes = Pick<ComplexType, 'attributes' | 'anyAttribute'>

/**
 * Returns the attributes of a complex type: those that `holder` declares, directly or through attribute groups, and
 * those that it inherits.
 */
export function attributesOf(
  holder: XsdNode,
  base: ComplexType | undefined,
  symbols: SymbolTable,
  typeOf: (declaration: XsdNode) => SimpleType,
): Attributes {
  const byName = new Map(base?.attributes.map((each) => [expandedName(each.name.uri, each.name.local), each]))
  const groups = new Set<XsdNode>()
  let wildcard: XsdNamespaces | undefined

  function add(node: XsdNode): void {
    const { ref, use, namespace = '##any' } = node.attributes
    if (node.kind === 'anyAttribute') {
      const own = parseNamespaces(namespace, symbols.documentOf(node).namespace)
      wildcard = wildcard ? intersection(wildcard, own) : own
    } else if (node.kind === 'attributeGroup') {
      const group = symbols.find('attributeGroup', node, ref ?? '')
      if (groups.size < groups.add(group).size) group.children.forEach(add)
    } else if (node.kind === 'attribute') {
      const declaration = ref === undefined ? node : symbols.find('attribute', node, ref)
      const { uri, local } = symbols.nameOf(declaration)
      if (use !== 'prohibited') byName.set(expandedName(uri, local), attributeOf(node, declaration))
      else if (holder.kind === 'restriction') byName.delete(expandedName(uri, local))
    }
  }

  function attributeOf(use: XsdNode, declaration: XsdNode): Attribute {
    const fixedBy = [use, declaration].find(({ attributes }) => attributes.fixed !== undefined)
    const type = typeOf(declaration)
    for (const node of [use, declaration]) checkDefault(node, type)
    return {
      name: symbols.nameOf(declaration),
      documentation: use.documentation ?? declaration.documentation,
      type: fixedBy ? withFixedValue(type, fixedBy, fixedBy.attributes.fixed!) : type,
      isRequired: use.attributes.use === 'required',
      isFixed: fixedBy !== undefined,
    }
  }

  holder.children.forEach(add)
  const inherited = holder.kind === 'extension' ? base?.anyAttribute : undefined
  const anyAttribute = wildcard && inherited ? union(wildcard, inherited) : (wildcard ?? inherited)
  return { attributes: [...byName.values()], anyAttribute }
}
