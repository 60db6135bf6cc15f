import { XsdError } from '../errors.js'
import type { XsdNode } from './parse.js'

// Checks the elements and attributes of a schema file against XSD 1.0. Anything unknown stops the command, because it
// would otherwise be ignored silently.

export const FACETS =
  'length minLength maxLength pattern enumeration whiteSpace minInclusive maxInclusive minExclusive maxExclusive totalDigits fractionDigits'.split(
    ' ',
  )

const OCCURS = 'minOccurs maxOccurs'
const MODEL = 'group all choice sequence'
const ATTRIBUTES = 'attribute attributeGroup anyAttribute'
const REDEFINABLE = 'simpleType complexType group attributeGroup'
const PARTICLES = 'element group choice sequence any'

/** The allowed attributes and children of each element. A `!` marks a required attribute. */
const GRAMMAR = new Map(
  Object.entries({
    schema: [
      'targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault',
      `include import redefine element attribute notation ${REDEFINABLE}`,
    ],
    include: ['schemaLocation!', ''],
    import: ['namespace schemaLocation', ''],
    redefine: ['schemaLocation!', REDEFINABLE],
    notation: ['name! public system', ''],
    element: [
      `name ref type substitutionGroup default fixed nillable abstract final block form ${OCCURS}`,
      'simpleType complexType unique key keyref',
    ],
    attribute: ['name ref type use default fixed form', 'simpleType'],
    complexType: ['name mixed abstract final block', `simpleContent complexContent ${MODEL} ${ATTRIBUTES}`],
    simpleContent: ['', 'restriction extension'],
    complexContent: ['mixed', 'restriction extension'],
    extension: ['base!', `${MODEL} ${ATTRIBUTES}`],
    restriction: ['base', `simpleType ${FACETS.join(' ')} ${MODEL} ${ATTRIBUTES}`],
    group: [`name ref ${OCCURS}`, 'all choice sequence'],
    all: [OCCURS, 'element'],
    choice: [OCCURS, PARTICLES],
    sequence: [OCCURS, PARTICLES],
    any: [`namespace processContents ${OCCURS}`, ''],
    anyAttribute: ['namespace processContents', ''],
    attributeGroup: ['name ref', ATTRIBUTES],
    simpleType: ['name final', 'restriction list union'],
    list: ['itemType', 'simpleType'],
    union: ['memberTypes', 'simpleType'],
    unique: ['name!', 'selector field'],
    key: ['name!', 'selector field'],
    keyref: ['name! refer!', 'selector field'],
    selector: ['xpath!', ''],
    field: ['xpath!', ''],
    ...Object.fromEntries(FACETS.map((facet) => [facet, ['value! fixed', '']])),
  }).map(([kind, lists]) => [kind, lists.map((list) => list.split(' '))]),
)

const XSD_1_1_ELEMENTS = [
  'assert',
  'assertion',
  'alternative',
  'openContent',
  'defaultOpenContent',
  'override',
  'explicitTimezone',
]

export function checkGrammar(node: XsdNode): void {
  const [attributes = [], children = []] = GRAMMAR.get(node.kind)!
  const has = (name: string) => node.attributes[name] !== undefined
  const unknown = Object.keys(node.attributes).find(
    (name) => name !== 'id' && !attributes.includes(name) && !attributes.includes(`${name}!`),
  )
  if (unknown) throw new XsdError(node, `<${node.tag.name}> has no attribute "${unknown}" in XSD 1.0.`)
  const isGlobal = node.parent?.kind === 'schema' || node.parent?.kind === 'redefine'
  const needsName = attributes.includes('name') && (isGlobal || (attributes.includes('ref') && !has('ref')))
  const missing = attributes.find((name) => name.endsWith('!') && !has(name.slice(0, -1)))?.slice(0, -1)
  if (missing ?? (needsName && !has('name')))
    throw new XsdError(node, `<${node.tag.name}> needs the attribute "${missing ?? 'name'}".`)
  for (const child of node.children) {
    if (XSD_1_1_ELEMENTS.includes(child.kind))
      throw new XsdError(
        child,
        `<${child.tag.name}> is part of XSD 1.1, and the command reads XSD 1.0. Remove it, and check its rule in the handler.`,
      )
    if (!children.includes(child.kind))
      throw new XsdError(child, `<${child.tag.name}> cannot stand in <${node.tag.name}> in XSD 1.0.`)
    checkGrammar(child)
  }
}
